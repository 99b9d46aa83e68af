import { existsSync } from 'node:fs';
import { readable } from '../../infra/bytes.ts';
import type { Git } from '../../infra/git/git.ts';
import { isMerging, isRebasing, type Worktree } from '../../infra/git/worktrees.ts';
import { listSome } from '../../infra/text.ts';
import { editsInTheWay } from './checkout-files.ts';

export interface LandingRefusal {
  kind: 'refused';
  why: string;
  /** The person's edits that are in the way, if that is why. */
  files: string[];
}

export function refusal(why: string, files: string[] = []): LandingRefusal {
  return { kind: 'refused', why, files };
}

export function lockedBy(file: string): LandingRefusal {
  return refusal(`${file} is there (delete it if no git is running)`);
}

/** Checked beforehand, because git would meet a lock on the ref only after the files have changed. */
async function refLockIn(checkout: Git, ref: string): Promise<LandingRefusal | undefined> {
  const names = ['HEAD', ref].flatMap((name) => ['--git-path', `${name}.lock`]);
  const lock = (await checkout.run(['rev-parse', '--path-format=absolute', ...names])).split('\n').find(existsSync);
  return lock ? lockedBy(lock) : undefined;
}

/** Why the branch cannot be moved from `landing.from` to `landing.tree` right now, if anything. */
export async function findObstacle(
  git: Git,
  all: Worktree[],
  ref: string,
  landing: { branch: string; from: string; tree: string },
): Promise<LandingRefusal | undefined> {
  for (const worktree of all) if (await isRebasing(worktree, ref)) return refusal(`${landing.branch} is being rebased`);
  const baseCheckout = all.find(({ branch }) => branch === ref);
  if (!baseCheckout) return undefined;
  if (isMerging(baseCheckout)) return refusal(`a merge or cherry-pick is under way in ${baseCheckout.path}`);
  const checkout = git.at(baseCheckout.path);
  const files = await editsInTheWay(checkout, baseCheckout.path, landing.from, landing.tree);
  if (files.length > 0)
    return refusal(`your uncommitted edits are in the way: ${readable(listSome(files, 10))}`, files);
  return refLockIn(checkout, ref);
}
