import type { OutboxMessage } from './outbox-message.ts';

/** Fewer waiting notices than this are not merged: each keeps a message of its own. */
const FEWEST_IN_DIGEST = 4;
export const MOST_IN_DIGEST = 50;

/**
 * Whether a later version of this live message is waiting. That version keeps its own place in the lane, so that it
 * stays in order with the notices around it.
 */
export function isOutdated(front: OutboxMessage[], index: number): boolean {
  const key = front[index]?.live?.key;
  return key !== undefined && front.slice(index + 1).some(({ live }) => live?.key === key);
}

/** Merges the notices at the front of a lane, if there are enough. A notice with buttons is never merged. */
export function digestOf(front: OutboxMessage[]): { digest: OutboxMessage; count: number } | undefined {
  const merges = ({ kind, partsSent, buttons }: OutboxMessage): boolean =>
    kind === 'notice' && partsSent === 0 && !buttons?.length;
  const end = front.findIndex((queued, index) => !merges(queued) && !isOutdated(front, index));
  const run = end < 0 ? front : front.slice(0, end);
  const notices = run.filter(merges);
  const [first] = notices;
  if (!first || notices.length < FEWEST_IN_DIGEST) return undefined;
  const children = notices.flatMap(({ message }) => message.children);
  const isOneStory = notices.every(({ about }) => about?.story === first.about?.story);
  const about = isOneStory ? notices.at(-1)?.about : undefined;
  return { digest: { ...first, kind: 'digest', message: { type: 'root', children }, about }, count: run.length };
}
