import { existsSync } from 'node:fs';
import { lstat, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { messageOf } from '../errors.ts';
import { type Branch, buildCandidate, ownChange } from '../git/candidate.ts';
import { commitTree } from '../git/commits.ts';
import { fields } from '../git/git.ts';
import type { Launcher } from '../process/launcher-port.ts';
import { type Checkout, checkoutAt, createCheckout, foldersOf, type Start } from './checkout.ts';
import type { Mirror } from './mirror.ts';
import { findByproducts, snapshot } from './snapshot.ts';

const EXPORT_REF = 'refs/gangline/export';

const notesSchema = z.object({
  /** The last attempt that worked here. */
  attempt: z.number(),
  /** The commit of the base that the work is built on. */
  base: z.string(),
  /** The setup commands that ran to their end here. */
  setUpWith: z.string().optional(),
  /** Setup was cut short, so what is uncommitted is not the agent's. */
  settingUp: z.boolean().optional(),
  /** A merge that the mergemaster has not finished: where it began, and the tree as git left it. */
  merge: z.object({ from: z.string(), base: z.string(), tree: z.string(), conflicts: z.array(z.string()) }).optional(),
  byproducts: z.object({ tree: z.string(), paths: z.array(z.string()) }).optional(),
});
type Notes = z.infer<typeof notesSchema>;

/** A story's checkout. It outlives attempts, so that a retry keeps its dependencies and a person can edit it. */
export interface Workspace {
  checkout: Checkout;
  notes(): Notes;
  note(changes: Partial<Notes>): Promise<void>;
  /** Records that setup has ended, and what it left behind. `commands` is undefined if it failed. */
  noteSetUp(commands: string | undefined): Promise<void>;
  /** Copies the work so far into the mirror, without disturbing an agent. Undefined if its tree is the known one. */
  peek(knownTree?: string): Promise<(Branch & { tree: string }) | undefined>;
  /** Commits whatever was left uncommitted, and copies the work into the mirror. */
  collect(): Promise<Branch>;
  /** Repositories inside the worktree that are no submodules. Git saves none of their files. Ask after `collect`. */
  nestedRepositories(): Promise<string[]>;
  /** Lets `git diff BASE...HEAD` and `git merge BASE` in the worktree see the base as it is now. */
  showBase(baseBranch: string, base: string): Promise<void>;
  /** Merges the base into the work. Gives the files that conflict, in which case nothing changed. */
  catchUp(base: string, board: string): Promise<string[]>;
  /** Leaves a merge of the base under way in the worktree, with its conflicts marked. */
  beginMerge(baseBranch: string, base: string, board: string, conflicts: string[]): Promise<void>;
  /** The conflicts that nobody has touched. Some, such as a deleted or binary file, have no markers to show it. */
  untouchedConflicts(): Promise<string[]>;
  /** Goes back to before `beginMerge`, if that merge is still open. */
  abandonMerge(): Promise<void>;
}

export interface Workspaces {
  /** Undefined if this worker has none for the story. */
  open(storyId: number): Promise<Workspace | undefined>;
  create(storyId: number, start: Start, notes: Notes): Promise<Workspace>;
  root: string;
}

function workspaceOf(checkout: Checkout, first: Notes, mirror: Mirror): Workspace {
  const { git } = checkout;
  let notes = first;

  async function note(changes: Partial<Notes>): Promise<void> {
    notes = { ...notes, ...changes };
    const file = join(checkout.dir, 'notes.json');
    await writeFile(`${file}.draft`, JSON.stringify(notes));
    await rename(`${file}.draft`, file);
  }

  /** A bundle is plain data: no git of the mirror's ever runs against the checkout's configuration. */
  async function copyOut(commit: string): Promise<Branch> {
    if (!(await mirror.has(commit))) {
      const draft = join(foldersOf(checkout.dir).commonDir, 'export.bundle');
      const bundle = join(checkout.dir, 'export.bundle');
      await Promise.all([draft, `${draft}.lock`, bundle].map((path) => rm(path, { force: true, recursive: true })));
      const script = 'git update-ref "$1" "$2"; git bundle create --quiet "$3" "$1" "^$4"';
      await checkout.shell(script, [EXPORT_REF, commit, draft, notes.base]);
      // Out of the agent's reach first, or it could be swapped for a link after the check.
      await rename(draft, bundle);
      if (!(await lstat(bundle)).isFile()) throw new Error('The bundle of its work was replaced by something else.');
      await mirror.unbundle(bundle, EXPORT_REF);
    }
    return { commit, base: notes.base };
  }

  /** No agent runs now, so a lock was left by one that was killed. */
  async function collect(): Promise<Branch> {
    const unlock = (): Promise<unknown> =>
      checkout.shell(`find "$1" -name '*.lock' -type f -exec rm -f {} +`, [foldersOf(checkout.dir).commonDir]);
    if (['index.lock', 'HEAD.lock'].some((name) => existsSync(join(checkout.gitDir, name)))) await unlock();
    // One on a ref is rare, and shows only when git meets it.
    return commitAndCopyOut().catch(async (error: unknown) => {
      if (!messageOf(error).includes('.lock')) throw error;
      await unlock();
      return commitAndCopyOut();
    });
  }

  async function commitAndCopyOut(): Promise<Branch> {
    if (notes.settingUp) return copyOut(await git.run(['rev-parse', 'HEAD']));
    const { commit, isHead } = await snapshot(checkout, notes.byproducts);
    if (!isHead) await git.run(['reset', '--quiet', '--mixed', commit]);
    return copyOut(commit);
  }

  async function catchUp(base: string, board: string): Promise<string[]> {
    if (base === notes.base) return [];
    const work = await collect();
    const candidate = await buildCandidate(mirror.git, await ownChange(mirror.git, work, base, board), base, board);
    if (candidate.kind === 'conflict') return candidate.paths;
    const merge = { tree: candidate.tree, parents: [work.commit, base], message: 'Merge the base branch' };
    const target = work.commit === work.base ? base : await commitTree(mirror.git, merge);
    // All work is committed by now; only what setup made can be in the way, and setup runs again.
    await git.run(['reset', '--quiet', '--hard', target]);
    await note({ base, setUpWith: undefined });
    return [];
  }

  async function beginMerge(baseBranch: string, base: string, board: string, conflicts: string[]): Promise<void> {
    const work = await collect();
    const { fork } = await ownChange(mirror.git, work, base, board);
    await note({ merge: { from: work.commit, base, tree: `${work.commit}^{tree}`, conflicts } });
    // Unlike `git merge`, this takes the fork point as given, so a commit that was taken off the base stays off.
    const { code, stderr } = await git.exec([
      '-c',
      'merge.conflictStyle=diff3',
      'merge-recursive',
      fork,
      '--',
      'HEAD',
      baseBranch,
    ]);
    if (code > 1) throw new Error(`git could not begin the merge: ${stderr}`);
    await checkout.shell('echo "$1" > "$2"', [base, join(checkout.gitDir, 'MERGE_HEAD')]);
    await note({
      merge: { from: work.commit, base, tree: (await snapshot(checkout, notes.byproducts)).tree, conflicts },
    });
  }

  async function untouchedConflicts(): Promise<string[]> {
    const { merge } = notes;
    if (!merge) return [];
    const { tree } = await snapshot(checkout, notes.byproducts);
    const unmerged = fields(await git.run(['diff-files', '-z', '--name-only', '--diff-filter=U']));
    const touched = fields(await git.run(['diff-tree', '-r', '-z', '--name-only', merge.tree, tree]));
    return merge.conflicts.filter((path) => unmerged.includes(path) && !touched.includes(path));
  }

  async function abandonMerge(): Promise<void> {
    if (!notes.merge) return;
    // Committed first, so that the files which the merge added go too.
    await collect();
    await git.run(['reset', '--quiet', '--hard', notes.merge.from]);
    await note({ merge: undefined });
  }

  async function nestedRepositories(): Promise<string[]> {
    const [untracked, changes] = await Promise.all([
      git.run(['ls-files', '-z', '--others', '--exclude-standard']),
      git.run(['diff-tree', '-r', '-z', '--no-renames', notes.base, 'HEAD']),
    ]);
    const links = [...changes.matchAll(/:(?!160000)\d+ 160000 [^\0]+\0([^\0]+)/g)].map(([, path = '']) => path);
    const declared = links.length > 0 ? await git.tryRun(['cat-file', 'blob', 'HEAD:.gitmodules']) : '';
    const empty = fields(untracked).filter((path) => path.endsWith('/') && !notes.byproducts?.paths.includes(path));
    return [...empty, ...links.filter((path) => !declared?.includes(`path = ${path}`))];
  }

  return {
    checkout,
    nestedRepositories,
    beginMerge,
    untouchedConflicts,
    abandonMerge,
    note,
    collect,
    catchUp,
    notes: () => notes,
    noteSetUp: async (setUpWith) => note({ setUpWith, settingUp: false, byproducts: await findByproducts(checkout) }),
    async peek(knownTree?: string): Promise<(Branch & { tree: string }) | undefined> {
      const { commit, tree } = await snapshot(checkout, notes.byproducts);
      return tree === knownTree ? undefined : { ...(await copyOut(commit)), tree };
    },
    async showBase(baseBranch: string, base: string): Promise<void> {
      await git.tryRun(['update-ref', `refs/heads/${baseBranch}`, base]);
    },
  };
}

export function createWorkspaces(dataDir: string, mirror: Mirror, launcher: Launcher): Workspaces {
  const root = join(dataDir, 'stories');
  return {
    root,
    async open(storyId: number): Promise<Workspace | undefined> {
      const checkout = checkoutAt(join(root, String(storyId)), launcher);
      if (![checkout.worktree, checkout.gitDir].every(existsSync)) return undefined;
      const notes = await readFile(join(checkout.dir, 'notes.json'), 'utf8')
        .then((json) => notesSchema.parse(JSON.parse(json)))
        .catch(() => undefined);
      return notes && workspaceOf(checkout, notes, mirror);
    },
    async create(storyId: number, start: Start, notes: Notes): Promise<Workspace> {
      const workspace = workspaceOf(
        await createCheckout(join(root, String(storyId)), start, mirror, launcher),
        notes,
        mirror,
      );
      await workspace.note({});
      return workspace;
    },
  };
}
