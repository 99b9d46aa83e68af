import type { ProjectConfig } from '../../config/types.ts';
import { messageOf } from '../errors.ts';
import type { Git } from '../git/git.ts';
import { deleteAttemptRefs } from '../git/story-refs.ts';
import type { Logger } from '../log.ts';
import type { KeyedLock } from '../support/keyed-lock.ts';
import { createLoop, type Loop } from '../support/loop.ts';
import type { Outcome } from './events.ts';
import { boardPath, checksOf } from './job.ts';
import { land } from './land.ts';
import type { Pipeline } from './pipeline.ts';

export interface MergeLaneOptions {
  pipeline: Pipeline;
  git: Git;
  /** Shared with the board, so that its files and commits change only between landings. */
  checkoutLock: KeyedLock;
  projectId: string;
  folder: string;
  config(): ProjectConfig;
  log: Logger;
}

/** The only place where a story moves the base: one landing at a time, and one cut short by a crash is run again. */
export function startMergeLane(options: MergeLaneOptions): Loop {
  const { pipeline, git, checkoutLock, projectId, folder, config, log } = options;

  async function pass(): Promise<void> {
    for (const story of await pipeline.stories()) {
      if (story.attempt?.kind !== 'land') continue;
      const target = { baseBranch: config().baseBranch, board: boardPath(folder), checks: checksOf(config()) };
      const outcome = await checkoutLock('checkout', () => land(git, story, target)).catch(
        (error: unknown): Outcome => ({ result: 'setback', reason: `Landing failed: ${messageOf(error)}` }),
      );
      await pipeline.offer(story.id, { type: 'ended', attempt: story.attempt.number, outcome });
      if (outcome.result === 'landed') await deleteAttemptRefs(git, projectId, story.id, story.attempt.number);
    }
  }

  const loop = createLoop({ name: 'The merge lane', everyMs: 10_000, log, pass });
  pipeline.onChange(({ story }) => story.attempt?.kind === 'land' && loop.wake());
  loop.wake();
  return loop;
}
