import { readable } from '../../infra/bytes.ts';
import { messageOf } from '../../infra/errors.ts';
import { resolve } from '../../infra/git/commits.ts';
import type { Git } from '../../infra/git/git.ts';
import { indexLock } from '../../infra/git/index-lock.ts';
import { gitDirOf, listWorktrees, type Worktree } from '../../infra/git/worktrees.ts';
import { editsInTheWay } from './checkout-files.ts';
import { settleUpdate, type Tell, writeFiles } from './checkout-update.ts';
import { findObstacle, lockedBy, type Refusal, refusal } from './obstacles.ts';

export type Advance = { kind: 'advanced'; commits: string[] } | { kind: 'moved-meanwhile' } | Refusal;

export interface AdvanceOptions {
  branch: string;
  from: string;
  /** What would land. */
  tree: string;
  /** Called only when nothing is seen to be in the way, so that a story that waits leaves no commits behind. */
  makeCommits(): Promise<string[]>;
  /** Ends the landing, unless the branch is already being moved. */
  signal: AbortSignal;
  tell: Tell;
}

type Move = AdvanceOptions & { ref: string; owner: string; to: string };

/** By the branch's name and never through HEAD, and only from the commit that was tested. */
async function moveRef(git: Git, { ref, from, to, signal }: Move): Promise<Refusal | undefined> {
  signal.throwIfAborted();
  try {
    await git.run(['update-ref', '-m', 'gangline: land', ref, to, from]);
    return undefined;
  } catch (error) {
    const lock = messageOf(error).match(/Unable to create '(.+\.lock)': File exists/)?.[1];
    if (lock) return lockedBy(lock);
    const now = await resolve(git, ref);
    if (now !== from && now !== to) return refusal('the branch has moved');
    throw error;
  }
}

/** The files go first, so that a failure to write them leaves the branch where it was. */
async function moveWithFiles(git: Git, worktree: Worktree, move: Move): Promise<Refusal | undefined> {
  const { owner, from, to, signal, tell, branch } = move;
  const update = { worktree, owner, from, to };
  let hasMoved = false;
  try {
    await writeFiles(git.withSignal(signal), update);
    if (!(await indexLock(worktree, owner).isOurs())) return refusal(`another git is at work in ${worktree.path}`);
    const refused = await moveRef(git.at(worktree.path), move);
    hasMoved = !refused;
    return refused;
  } catch (error) {
    const complaint = messageOf(error).match(/Entry '.+' (not uptodate|would be overwritten)|you need to resolve .+/i);
    if (complaint) return refusal(`git refuses: ${readable(complaint[0])}`);
    throw error;
  } finally {
    // Git starts a branch or detaches HEAD without the index's lock.
    if (!(await settleUpdate(git, update, tell)) && hasMoved) {
      tell(`You left ${branch} while a story was landing. It landed there, and your own branch is as you made it.`);
    }
  }
}

/** A checkout that was added during the landing had no lock to take, and may hold the files from before it. */
async function catchUp(git: Git, worktree: Worktree, { owner, from, to, branch, signal, tell }: Move): Promise<void> {
  const checkout = git.withSignal(signal).at(worktree.path);
  const isUpdated = async (): Promise<boolean> =>
    (await editsInTheWay(checkout, worktree.path, from, to)).length === 0 &&
    (await checkout.tryRun(['update-index', '-q', '--refresh'])) !== undefined &&
    (await checkout.tryRun(['read-tree', '-m', '-u', '--no-recurse-submodules', from, to])) !== undefined;
  await indexLock(worktree, owner).release();
  const outcome = (await isUpdated().catch(() => false))
    ? 'Its files were brought up to date.'
    : `Its files may lack the story. Before you commit there, run "git read-tree -m -u ${from.slice(0, 12)} ${to.slice(0, 12)}".`;
  tell(`${worktree.path} had ${branch} checked out as a story landed there. ${outcome}`);
}

async function moveUnderLocks(git: Git, locked: Worktree[], move: Move): Promise<Refusal | undefined> {
  const { ref, signal } = move;
  const all = await listWorktrees(git, ref);
  const isLocked = ({ gitDir }: Worktree): boolean => locked.some((each) => each.gitDir === gitDir);
  const known = all.filter(isLocked);
  const holder = known.find(({ branch }) => branch === ref);
  const refused =
    (await findObstacle(git.withSignal(signal), known, ref, move)) ??
    (await (holder ? moveWithFiles(git, holder, move) : moveRef(git, move)));
  if (refused) return refused;
  const others = (await listWorktrees(git)).filter(({ branch, path }) => branch === ref && path !== holder?.path);
  for (const worktree of others) await catchUp(git, worktree, move);
  return undefined;
}

/**
 * Moves a branch forward in one step, without ever stashing, resetting or overwriting what a person has checked out.
 * If it throws, the branch may have moved all the same. After a kill, call `recoverCheckouts` first.
 */
export async function advanceBase(git: Git, options: AdvanceOptions): Promise<Advance> {
  const ref = `refs/heads/${options.branch}`;
  const unlessMoved = async (refused: Refusal): Promise<Advance> =>
    (await resolve(git, ref)) === options.from ? refused : { kind: 'moved-meanwhile' };
  const [owner, worktrees] = await Promise.all([gitDirOf(git), listWorktrees(git, ref)]);
  const early = await findObstacle(git.withSignal(options.signal), worktrees, ref, options);
  if (early) return unlessMoved(early);
  const commits = await options.makeCommits();
  // Every checkout is locked, because any of them could be switching to the branch.
  const locks = worktrees.map((worktree) => indexLock(worktree, owner));
  try {
    for (const lock of locks) if (!(await lock.take())) return await unlessMoved(lockedBy(lock.file));
    if ((await resolve(git, ref)) !== options.from) return { kind: 'moved-meanwhile' };
    const refused = await moveUnderLocks(git, worktrees, {
      ...options,
      ref,
      owner,
      to: commits.at(-1) ?? options.from,
    });
    return refused ? await unlessMoved(refused) : { kind: 'advanced', commits };
  } finally {
    await Promise.all(locks.map((lock) => lock.release()));
  }
}
