import { readable } from '../../infra/bytes.ts';
import { messageOf } from '../../infra/errors.ts';
import { resolve } from '../../infra/git/commits.ts';
import type { Git } from '../../infra/git/git.ts';
import { indexLock } from '../../infra/git/index-lock.ts';
import { gitDirOf, listWorktrees, type Worktree } from '../../infra/git/worktrees.ts';
import { editsInTheWay } from './checkout-files.ts';
import { type NotifyUser, settleUpdate, writeFiles } from './checkout-update.ts';
import { findObstacle, type LandingRefusal, lockedBy, refusal } from './obstacles.ts';

export type AdvanceResult = { kind: 'advanced'; commits: string[] } | { kind: 'moved-meanwhile' } | LandingRefusal;

export interface AdvanceOptions {
  branch: string;
  from: string;
  /** What would land. */
  tree: string;
  /** Called only when no obstacle was found, so that a story that waits leaves no commits behind. */
  makeCommits(): Promise<string[]>;
  /** Ends the landing, unless the branch is already being moved. */
  signal: AbortSignal;
  notify: NotifyUser;
}

type BaseMove = AdvanceOptions & { ref: string; projectGitDir: string; to: string };

/** Moves the branch by name, never through HEAD, and only from the commit that was tested. */
async function moveRef(git: Git, { ref, from, to, signal }: BaseMove): Promise<LandingRefusal | undefined> {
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
async function moveWithFiles(git: Git, worktree: Worktree, move: BaseMove): Promise<LandingRefusal | undefined> {
  const { projectGitDir, from, to, signal, notify, branch } = move;
  const update = { worktree, projectGitDir, from, to };
  let hasMoved = false;
  try {
    await writeFiles(git.withSignal(signal), update);
    if (!indexLock(worktree, projectGitDir).isOurs()) return refusal(`another git is at work in ${worktree.path}`);
    const refused = await moveRef(git.at(worktree.path), move);
    hasMoved = !refused;
    return refused;
  } catch (error) {
    const complaint = messageOf(error).match(/Entry '.+' (not uptodate|would be overwritten)|you need to resolve .+/i);
    if (complaint) return refusal(`git refuses: ${readable(complaint[0])}`);
    throw error;
  } finally {
    // Creating a branch or detaching HEAD does not take the index's lock, so the person may have done so meanwhile.
    if (!(await settleUpdate(git, update, notify)) && hasMoved) {
      notify(`You left ${branch} while a story was landing. It landed there, and your own branch is as you made it.`);
    }
  }
}

/** A checkout that was added during the landing was not locked, and may hold the files from before it. */
async function updateLateCheckout(
  git: Git,
  worktree: Worktree,
  { projectGitDir, from, to, branch, signal, notify }: BaseMove,
): Promise<void> {
  const checkout = git.withSignal(signal).at(worktree.path);
  const lock = indexLock(worktree, projectGitDir);
  async function update(): Promise<boolean> {
    if (!lock.isOurs() && !(await lock.take())) return false;
    if ((await editsInTheWay(checkout, worktree.path, from, to)).length > 0) return false;
    await lock.editIndex(async (env) => {
      await checkout.run(['update-index', '-q', '--refresh'], { env });
      await checkout.run(['read-tree', '-m', '-u', '--no-recurse-submodules', from, to], { env });
    });
    return true;
  }
  const isUpdated = await update().catch(() => false);
  lock.release();
  const outcome = isUpdated
    ? 'Its files were brought up to date.'
    : `Its files may lack the story. Before you commit there, run "git read-tree -m -u ${from.slice(0, 12)} ${to.slice(0, 12)}".`;
  notify(`${worktree.path} had ${branch} checked out as a story landed there. ${outcome}`);
}

async function moveUnderLocks(git: Git, locked: Worktree[], move: BaseMove): Promise<LandingRefusal | undefined> {
  const { ref, signal } = move;
  const all = await listWorktrees(git, ref);
  const isLocked = ({ gitDir }: Worktree): boolean => locked.some((each) => each.gitDir === gitDir);
  const known = all.filter(isLocked);
  const baseCheckout = known.find(({ branch }) => branch === ref);
  const refused =
    (await findObstacle(git.withSignal(signal), known, ref, move)) ??
    (await (baseCheckout ? moveWithFiles(git, baseCheckout, move) : moveRef(git, move)));
  if (refused) return refused;
  const others = (await listWorktrees(git)).filter(({ branch, path }) => branch === ref && path !== baseCheckout?.path);
  for (const worktree of others) await updateLateCheckout(git, worktree, move);
  return undefined;
}

/**
 * Moves a branch forward in one step, without ever stashing, resetting or overwriting what a person has checked out.
 * If it throws, the branch may have moved all the same. After a kill, call `recoverCheckouts` first.
 */
export async function advanceBase(git: Git, options: AdvanceOptions): Promise<AdvanceResult> {
  const ref = `refs/heads/${options.branch}`;
  const unlessMoved = async (refused: LandingRefusal): Promise<AdvanceResult> =>
    (await resolve(git, ref)) === options.from ? refused : { kind: 'moved-meanwhile' };
  const [projectGitDir, worktrees] = await Promise.all([gitDirOf(git), listWorktrees(git, ref)]);
  const early = await findObstacle(git.withSignal(options.signal), worktrees, ref, options);
  if (early) return unlessMoved(early);
  // Every checkout is locked, because any of them could be switching to the branch. While one has the branch, git lets no
  // other switch to it, so a person's lock in another is no reason to wait.
  const isCheckedOut = worktrees.some(({ branch }) => branch === ref);
  const toLock: Worktree[] = [];
  for (const worktree of worktrees) {
    const lock = indexLock(worktree, projectGitDir);
    if (!(await lock.isHeld())) toLock.push(worktree);
    else if (!isCheckedOut || worktree.branch === ref) return unlessMoved(lockedBy(lock.file));
  }
  const commits = await options.makeCommits();
  const locks = toLock.map((worktree) => indexLock(worktree, projectGitDir));
  try {
    for (const lock of locks) if (!(await lock.take())) return await unlessMoved(lockedBy(lock.file));
    if ((await resolve(git, ref)) !== options.from) return { kind: 'moved-meanwhile' };
    const refused = await moveUnderLocks(git, toLock, {
      ...options,
      ref,
      projectGitDir,
      to: commits.at(-1) ?? options.from,
    });
    return refused ? await unlessMoved(refused) : { kind: 'advanced', commits };
  } finally {
    for (const lock of locks) lock.release();
  }
}
