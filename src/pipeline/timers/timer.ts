import type { Address } from '../../chat/address.ts';
import type { Schedule } from './recurrence.ts';

/** What a timer is for: one story, once, or any command, again and again. */
export type Plan = { command: string } & (
  | { story: { id: number; name: string }; dueAt: number }
  | { schedule: Schedule }
);

export type Timer = Plan & {
  /** What `timer cancel` takes: the story's number, or `t3` for a recurring one. */
  id: string;
  /** When it fires next. */
  dueAt: number;
  user: string;
  replyTo: Address;
};

export interface SetResult {
  timer: Timer;
  /** The story's earlier timer. */
  replaced: Timer | null;
}
