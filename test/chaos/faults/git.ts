import { randomUUID } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sleep, until } from '../waiting.ts';
import { BY_HAND } from '../world.ts';
import { AIM_MS, type Fault } from './fault.ts';

/** False if a live git holds the lock, or its folder is not there. */
function takeLock(file: string) {
  try {
    writeFileSync(file, '', { flag: 'wx' });
    return true;
  } catch {
    return false;
  }
}

/** In the person's own repository, Gangline must wait until they remove it. */
export const lockCheckout: Fault = async ({ world, random, strike }) => {
  const name = random.pick(['index.lock', 'HEAD.lock', 'refs/heads/main.lock']);
  const lock = join(world.repo.dir, '.git', name);
  if (!(await until(() => takeLock(lock), AIM_MS))) return;
  strike(name);
  await sleep(random.between(2000, 5000));
  rmSync(lock);
};

/** In a worker's repositories nobody comes to remove it. */
export const lockWorktree: Fault = async ({ world, team, random, strike }) => {
  const name = random.pick([
    'mirror.git/refs/heads/main.lock',
    'stories/N/repository/.git/worktrees/worktree/index.lock',
    'stories/N/repository/.git/refs/heads/gangline-story-N.lock',
  ]);
  const lockOne = () =>
    team.underWay().some((story) => {
      const prompt = world.model.promptsFor(story).at(-1);
      const dataDir = !prompt?.isAnswered && world.workers.find(({ key }) => key === prompt?.key)?.dataDir();
      return dataDir && takeLock(join(dataDir, name.replaceAll('N', String(story.id))));
    });
  if (await until(lockOne, AIM_MS)) strike(name);
};

export const commitByHand: Fault = async ({ world: { repo, byHand }, strike }) => {
  const file = `by-hand/${randomUUID()}.txt`;
  // Their git gives up when it meets a landing's lock, and they try again.
  function commit() {
    try {
      return repo.commit({ [file]: 'By hand\n' }, BY_HAND);
    } catch {
      return undefined;
    }
  }
  const made = await until(commit, AIM_MS);
  if (!made) return;
  byHand.push(made);
  strike();
};
