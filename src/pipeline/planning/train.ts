import type { Decision } from '../machine/events.ts';
import { hasPassed } from '../machine/review.ts';
import type { Story } from '../machine/story.ts';
import { canJoinTrain } from '../machine/train.ts';

/** A failing train is bisected, so each doubling of this costs one more run of the gates. */
const LONGEST_TRAIN = 32;

export interface LaneDispatch {
  id: number;
  decision: Extract<Decision, { type: 'dispatch' }>;
}

/** What the merge lane does next, given the stories that wait for it, oldest first. */
export function nextInLane(waiting: Story[]): LaneDispatch | undefined {
  // A train that has passed goes first, because any other landing would outdate its run of the gates.
  const first = waiting.find((story) => hasPassed(story) && story.work?.pass?.train) ?? waiting[0];
  if (!first) return undefined;
  if (hasPassed(first)) return { id: first.id, decision: { type: 'dispatch', kind: 'land' } };
  const others = canJoinTrain(first) ? waiting.filter((story) => story !== first && canJoinTrain(story)) : [];
  const behind = others.slice(0, LONGEST_TRAIN - 1).map(({ id }) => id);
  return { id: first.id, decision: { type: 'dispatch', kind: 'verify', ...(behind.length > 0 && { behind }) } };
}
