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
import type { Story } from './story.ts';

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

function isLanding({ attempt }: Story): boolean {
  return attempt?.kind === 'land';
}

/** The only place where a story moves the base: one landing at a time, and one cut short by a crash is run again. */
export function startMergeLane(options: MergeLaneOptions): Loop {
  const { pipeline, git, checkoutLock, projectId, folder, config, log } = options;

  /** The planner sends one story to land. The others that passed with it are taken along here. */
  async function takeAboard(first: Story): Promise<Story[]> {
    const { pass } = first;
    const aboard = await Promise.all(
      (pass?.train ?? [first.id]).map(async (id) => {
        const story = await pipeline.find(id);
        if (!story || story.pass?.tree !== pass?.tree) return undefined;
        return story.attempt ? story : (await pipeline.offer(id, { type: 'dispatch', kind: 'land' }))?.story;
      }),
    );
    return aboard.filter((story) => story !== undefined).filter(isLanding);
  }

  async function landTrain(stories: Story[]): Promise<void> {
    const target = { baseBranch: config().baseBranch, board: boardPath(folder), checks: checksOf(config()) };
    const outcomes = await checkoutLock('checkout', () => land(git, stories, target)).catch((error: unknown) =>
      stories.map((): Outcome => ({ result: 'setback', reason: `Landing failed: ${messageOf(error)}` })),
    );
    const landed: { storyId: number; attempt: number }[] = [];
    for (const [index, { id, attempt }] of stories.entries()) {
      const outcome = outcomes[index];
      if (!attempt || !outcome) continue;
      await pipeline.offer(id, { type: 'ended', attempt: attempt.number, outcome });
      if (outcome.result === 'landed') landed.push({ storyId: id, attempt: attempt.number });
    }
    for (const { storyId, attempt } of landed) await deleteAttemptRefs(git, projectId, storyId, attempt);
  }

  async function pass(): Promise<number | undefined> {
    const first = (await pipeline.stories()).find(isLanding);
    if (first) await landTrain(await takeAboard(first));
    return first && Date.now();
  }

  const loop = createLoop({ name: 'The merge lane', everyMs: 10_000, log, pass });
  pipeline.onChange(({ story }) => isLanding(story) && loop.wake());
  loop.wake();
  return loop;
}
