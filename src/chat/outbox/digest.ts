import type { OutboxMessage } from './outbox-message.ts';

/** A shorter run of notices is an ordinary burst, and each keeps a message of its own. */
const FEWEST_IN_DIGEST = 4;
export const MOST_IN_DIGEST = 50;

/**
 * Whether a later version of this live message is waiting. The later one keeps its own place in the lane,
 * so what it shows is never ahead of the notices, nor behind them.
 */
export function isOutdated(front: OutboxMessage[], index: number): boolean {
  const key = front[index]?.live?.key;
  return key !== undefined && front.slice(index + 1).some(({ live }) => live?.key === key);
}

/** Merges the notices at the front of a lane, if they have become a backlog. One with buttons stays by itself. */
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
