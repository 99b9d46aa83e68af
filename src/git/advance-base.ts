import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { listSome } from '../support/text.ts';
import { isAncestor, resolve } from './commits.ts';
import { fields, type Git, openGit } from './git.ts';

export type Advance = { kind: 'advanced'; commits: string[] } | { kind: 'moved-meanwhile' } | Refusal;

interface Refusal {
  kind: 'refused';
  why: string;
  /** The person's edits that are in the way, if that is why. */
  files: string[];
}

/** The tree that would land, and the files that it changes. */
interface Landing {
  tree: string;
  paths: string[];
}

interface Worktree {
  path: string;
  branch: string | undefined;
}

async function worktrees(git: Git): Promise<Worktree[]> {
  const listed = await git.run(['worktree', 'list', '--porcelain', '-z']);
  return listed
    .split('\0\0')
    .map((entry) => ({
      path: entry.match(/^worktree ([^\0]+)/)?.[1] ?? '',
      branch: entry.match(/\0branch ([^\0]+)/)?.[1],
    }))
    .filter(({ path }) => existsSync(path));
}

/** A rebase detaches HEAD, and could not finish if its branch moved under it. */
async function isBeingRebased(ref: string, { path }: Worktree): Promise<boolean> {
  const gitDir = await openGit(path).run(['rev-parse', '--absolute-git-dir']);
  const names = ['rebase-merge', 'rebase-apply'].map((folder) =>
    readFile(join(gitDir, folder, 'head-name'), 'utf8').catch(() => ''),
  );
  return (await Promise.all(names)).some((name) => name.trim() === ref);
}

function refusal(why: string, files: string[] = []): Refusal {
  return { kind: 'refused', why, files };
}

function inTheWay(files: string[]): Refusal {
  return refusal(`your uncommitted edits are in the way: ${listSome(files, 10)}`, files);
}

/** Git's own advice (stash, remove) is left out: the files are what the person needs to know. */
function explain(stderr: string): Refusal {
  const files = [...stderr.matchAll(/^\t(.+)$/gm)].map(([, file = '']) => file);
  const [complaint = ''] = stderr.trim().split('\n');
  return files.length > 0 ? inTheWay(files) : refusal(`git refuses: ${complaint.replace(/^(error|fatal): |\.$/g, '')}`);
}

/** Git would refuse these too, but each refused merge overwrites ORIG_HEAD and leaves a commit behind. */
async function editedAmong({ path }: Worktree, { tree, paths }: Landing): Promise<string[]> {
  const git = openGit(path);
  const among = (args: string[]): Promise<string[]> =>
    git.run(['--literal-pathspecs', ...args, '-z', '--no-renames', '--', ...paths.slice(0, 200)]).then(fields);
  const [, ...entries] = await among(['status', '--porcelain', '--branch', '--untracked-files=all']);
  const edited = entries.filter((entry) => entry[1] !== 'D');
  if (edited.length === 0) return [];
  // A merge that could not move the branch has staged its files all the same. Those are nobody's edits.
  const unlike = await among(['diff-index', '--cached', '--name-only', tree]);
  return edited.filter((entry) => entry[1] !== ' ' || unlike.includes(entry.slice(3))).map((entry) => entry.slice(3));
}

/** Git meets these locks only after it has changed the checkout. */
async function lockOn(ref: string, { path }: Worktree): Promise<string | undefined> {
  const locks = ['HEAD', ref].flatMap((name) => ['--git-path', `${name}.lock`]);
  return (await openGit(path).run(['rev-parse', '--path-format=absolute', ...locks])).split('\n').find(existsSync);
}

/** Moves a branch forward in one step, without ever stashing, resetting or overwriting what a person has checked out. */
export async function advanceBase(
  git: Git,
  branch: string,
  from: string,
  landing: Landing,
  makeCommits: () => Promise<string[]>,
): Promise<Advance> {
  const ref = `refs/heads/${branch}`;
  const all = await worktrees(git);
  for (const detached of all.filter((worktree) => !worktree.branch)) {
    if (await isBeingRebased(ref, detached)) return refusal(`${branch} is being rebased`);
  }
  const holder = all.find((worktree) => worktree.branch === ref);
  const [edited = [], lock] = holder ? await Promise.all([editedAmong(holder, landing), lockOn(ref, holder)]) : [];
  if (edited.length > 0) return inTheWay(edited);
  if (lock) return refusal(`${lock} is there (delete it if no git is running)`);
  const commits = await makeCommits();
  const to = commits.at(-1) ?? from;
  if ((await resolve(git, ref)) !== from) return { kind: 'moved-meanwhile' };
  const { stderr } = holder
    ? await openGit(holder.path).exec([
        'merge',
        ...['--ff-only', '--no-autostash', '--no-overwrite-ignore', '--no-verify-signatures', '--no-squash'],
        to,
      ])
    : await git.exec(['update-ref', '-m', 'gangline: land', ref, to, from]);
  const now = await resolve(git, ref);
  if (now === from) return explain(stderr);
  return now && (now === to || (await isAncestor(git, to, now)))
    ? { kind: 'advanced', commits }
    : { kind: 'moved-meanwhile' };
}
