import type { QaMode } from '../../../config/types.ts';
import type { Happening } from './events.ts';
import type { Attempt, Stage, Story, Stuck } from './story.ts';

/** Everything outside the story that a transition may depend on. */
export interface Rules {
  now: number;
  maxRetries: number;
  defaultQa: QaMode;
}

/** A story and what has happened to it so far in this transition. */
export interface Step {
  story: Story;
  happenings: Happening[];
}

export interface Refusal {
  refused: string;
}

export type Verdict = Step | Refusal;

export function refuse(story: Story, why: string): Refusal {
  return { refused: `Story ${story.id} ${why}` };
}

export function update(step: Step, changes: Partial<Story>, ...happenings: Happening[]): Step {
  return { story: { ...step.story, ...changes }, happenings: [...step.happenings, ...happenings] };
}

export function moveTo(
  step: Step,
  to: Stage,
  { now }: Rules,
  details: { note?: string; output?: string; silent?: boolean } = {},
): Step {
  const from = step.story.stage;
  if (from === to) return step;
  return update(
    step,
    { stage: to, enteredStageAt: now, wait: null, clash: null, ridesAlone: undefined },
    { type: 'moved', from, to, ...details },
  );
}

export function markStuck(step: Step, stuck: Stuck): Step {
  return update(step, { stuck, wait: null }, { type: 'stuck', stuck });
}

export function beginAttempt(step: Step, attempt: Omit<Attempt, 'number'>): Step {
  const number = step.story.lastAttemptNumber + 1;
  return update(step, { attempt: { ...attempt, number }, lastAttemptNumber: number });
}

/** An attempt that a worker has begun stays until that worker has saved its work; any other is simply dropped. */
export function endAttempt(step: Step): Step {
  const { attempt } = step.story;
  const ended = update(step, { attempt: attempt?.running ? { ...attempt, stopping: true, restart: false } : null });
  if (!attempt?.recheck || attempt.stopping) return ended;
  return update(ended, {}, { type: 'rechecked', passed: false, reason: 'It was called off.', ...attempt.recheck });
}

/** The base may move at any moment of a landing, so nothing may interrupt one. */
export function refuseWhileLanding(story: Story): Refusal | undefined {
  return story.attempt?.kind === 'land' ? refuse(story, 'is landing right now. Try again in a moment.') : undefined;
}
