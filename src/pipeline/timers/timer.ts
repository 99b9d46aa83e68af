import type { Address } from '../../chat/address.ts';
import type { Schedule } from './recurrence.ts';

/** What a timer does: it starts one story once, or repeats any command on a schedule. */
export type TimerSpec = { command: string } & (
  | { story: { id: number; name: string }; dueAt: number }
  | { schedule: Schedule }
);

export type Timer = TimerSpec & {
  /** What `timer cancel` takes: the story's number, or `t3` for a recurring one. */
  id: string;
  /** When it fires next. */
  dueAt: number;
  user: string;
  replyTo: Address;
};

export interface SetTimerResult {
  timer: Timer;
  /** The story's earlier timer. */
  replaced: Timer | null;
}
