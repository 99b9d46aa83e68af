import type { Address } from './address.ts';
import type { Message } from './message.ts';

/** A shorter run of notices is an ordinary burst, and each keeps a message of its own. */
const FEWEST_IN_DIGEST = 4;
export const MOST_IN_DIGEST = 50;

/** A message as the outbox stores it. */
export interface Letter {
  id: string;
  to: Address;
  message: Message;
  kind: 'reply' | 'notice' | 'digest';
  queuedAt: number;
  partsSent: number;
}

/** Merges the notices at the front of a lane, if they have become a backlog. */
export function digestOf(front: Letter[]): { digest: Letter; count: number } | undefined {
  const end = front.findIndex(({ kind, partsSent }) => kind !== 'notice' || partsSent > 0);
  const notices = end < 0 ? front : front.slice(0, end);
  const [first] = notices;
  if (!first || notices.length < FEWEST_IN_DIGEST) return undefined;
  const children = notices.flatMap(({ message }) => message.children);
  return { digest: { ...first, kind: 'digest', message: { type: 'root', children } }, count: notices.length };
}
