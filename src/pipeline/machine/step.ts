import type { QaMode } from '../../../config/types.ts';
import type { AttemptTask } from './attempt.ts';
import type { StoryChange } from './events.ts';
import {
  type Briefing,
  type Ending,
  isFinished,
  type MergeState,
  positionIn,
  type Stage,
  type Story,
  type Stuck,
  type Tries,
  type Wait,
} from './story.ts';
import type { SignOffs } from './work.ts';

/** Everything outside the story that a transition may depend on. */
export interface TransitionRules {
  now: number;
  maxRetries: number;
  defaultQa: QaMode;
}

/** A story and what has happened to it so far in this transition. */
export interface Step {
  story: Story;
  changes: StoryChange[];
}

export interface Refusal {
  refused: string;
}

export type TransitionResult = Step | Refusal;

export function refuse(story: Story, why: string): Refusal {
  return { refused: `Story ${story.id} ${why}` };
}

/** Changes that are possible in every stage. A group keeps the fields that are not named. */
export interface Patch
  extends Partial<
    Pick<Story, 'name' | 'stem' | 'type' | 'requestedAgent' | 'attempt' | 'lastAttemptNumber' | 'work' | 'worktree'>
  > {
  settings?: Partial<Story['settings']>;
  tries?: Partial<Tries>;
  briefing?: Partial<Briefing>;
  /** Of the story's work, if it has any. */
  signOffs?: Partial<SignOffs>;
}

export function update(step: Step, patch: Patch, ...changes: StoryChange[]): Step {
  const { settings, tries, briefing, signOffs, ...fields } = patch;
  const old = { ...step.story, ...fields };
  const story = {
    ...old,
    settings: { ...old.settings, ...settings },
    tries: { ...old.tries, ...tries },
    briefing: { ...old.briefing, ...briefing },
    work: old.work && { ...old.work, ...signOffs },
  };
  return { story, changes: [...step.changes, ...changes] };
}

export function record(step: Step, change: StoryChange): Step {
  return { ...step, changes: [...step.changes, change] };
}

export function moveTo(
  step: Step,
  to: Stage,
  { now }: Pick<TransitionRules, 'now'>,
  { ending, ...details }: { ending?: Ending; note?: string; output?: string; silent?: boolean } = {},
): Step {
  const { deleted: _, ...story } = step.story;
  if (story.stage === to) return step;
  const moved = { ...story, ...positionIn(to, story.stuck, ending ?? story.ending), enteredStageAt: now };
  return record({ ...step, story: moved }, { type: 'moved', from: story.stage, to, ...details });
}

/** Nobody is told: see `markStuck`. */
export function setStuck(step: Step, stuck: Stuck | null): Step {
  const { story } = step;
  if (isFinished(story)) return step;
  return { ...step, story: stuck ? { ...story, stuck, wait: null } : { ...story, stuck } };
}

export function markStuck(step: Step, stuck: Stuck): Step {
  return record(setStuck(step, stuck), { type: 'stuck', stuck });
}

/** A story that is stuck or finished waits for no time. */
export function setWait(step: Step, wait: Wait | null): Step {
  const { story } = step;
  return isFinished(story) || story.stuck ? step : { ...step, story: { ...story, wait } };
}

/** Does nothing in another stage. */
export function updateMerge(step: Step, patch: Partial<MergeState>): Step {
  const { story } = step;
  return story.stage === 'merge' ? { ...step, story: { ...story, merge: { ...story.merge, ...patch } } } : step;
}

export function beginAttempt(step: Step, task: AttemptTask): Step {
  const number = step.story.lastAttemptNumber + 1;
  return update(step, { attempt: { ...task, number }, lastAttemptNumber: number });
}

/** An attempt that a worker has begun stays until that worker has saved its work; any other is simply dropped. */
export function endAttempt(step: Step): Step {
  const { attempt } = step.story;
  const ended = update(step, { attempt: attempt?.running ? { ...attempt, stopping: true, restart: undefined } : null });
  if (!attempt?.recheck || attempt.stopping) return ended;
  return record(ended, { type: 'rechecked', passed: false, reason: 'It was called off.', ...attempt.recheck });
}

/** The base may move at any moment of a landing, so nothing may interrupt one. */
export function refuseWhileLanding(story: Story): Refusal | undefined {
  return story.attempt?.kind === 'land' ? refuse(story, 'is landing right now. Try again in a moment.') : undefined;
}
