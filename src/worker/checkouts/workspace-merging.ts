import { join } from 'node:path';
import { commitTree } from '../../infra/git/commits.ts';
import { fields } from '../../infra/git/git.ts';
import { type Branch, buildCandidate, ownChange } from '../../pipeline/commits/candidate.ts';
import type { Checkout } from './checkout.ts';
import type { Mirror } from './mirror.ts';
import { snapshot } from './snapshot.ts';
import type { WorkspaceNotes } from './workspace-notes.ts';

/** The workspace's operations for merging the base into the story's work. */
export interface WorkspaceMerging {
  /** Merges the base into the work. Gives the files that conflict, in which case nothing changed. */
  catchUp(base: string, board: string): Promise<string[]>;
  /** Leaves a merge of the base under way in the worktree, with its conflicts marked. */
  beginMerge(baseBranch: string, base: string, board: string, conflicts: string[]): Promise<void>;
  /** The conflicts that nobody has touched. Some, such as a deleted or binary file, have no markers to show it. */
  untouchedConflicts(): Promise<string[]>;
  /** Goes back to before `beginMerge`, if that merge is still open. */
  abandonMerge(): Promise<void>;
}

interface WorkspaceParts {
  checkout: Checkout;
  notes(): WorkspaceNotes;
  note(changes: Partial<WorkspaceNotes>): Promise<void>;
  collect(): Promise<Branch>;
}

export function createWorkspaceMerging(
  { checkout, notes, note, collect }: WorkspaceParts,
  mirror: Mirror,
): WorkspaceMerging {
  const { git } = checkout;

  async function catchUp(base: string, board: string): Promise<string[]> {
    if (base === notes().base) return [];
    const work = await collect();
    const candidate = await buildCandidate(mirror.git, await ownChange(mirror.git, work, base, board), base, board);
    if (candidate.kind === 'conflict') return candidate.paths;
    const merge = { tree: candidate.tree, parents: [work.commit, base], message: 'Merge the base branch' };
    const target = work.commit === work.base ? base : await commitTree(mirror.git, merge);
    // All work is committed by now; only what setup made can be in the way, and setup runs again.
    await git.run(['reset', '--quiet', '--hard', target]);
    await note({ base, lastCommit: target, setUpWith: undefined });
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
      merge: { from: work.commit, base, tree: (await snapshot(checkout, notes().byproducts)).tree, conflicts },
    });
  }

  async function untouchedConflicts(): Promise<string[]> {
    const { merge } = notes();
    if (!merge) return [];
    const { tree } = await snapshot(checkout, notes().byproducts);
    const unmerged = fields(await git.run(['diff-files', '-z', '--name-only', '--diff-filter=U']));
    const touched = fields(await git.run(['diff-tree', '-r', '-z', '--name-only', merge.tree, tree]));
    return merge.conflicts.filter((path) => unmerged.includes(path) && !touched.includes(path));
  }

  async function abandonMerge(): Promise<void> {
    const { merge } = notes();
    if (!merge) return;
    // Committed first, so that the reset also removes the files that the merge added.
    await collect();
    await git.run(['reset', '--quiet', '--hard', merge.from]);
    await note({ merge: undefined, finished: undefined, lastCommit: merge.from });
  }

  return { catchUp, beginMerge, untouchedConflicts, abandonMerge };
}
