import type { Logger } from '../log.ts';
import { createLoop } from '../support/loop.ts';

const FIRST_AFTER_MS = 5 * 60_000;
const EVERY_MS = 6 * 3600_000;

/** Runs the chores a while after the start, and then four times a day. One that fails does not hold up the others. */
export function scheduleChores(
  chores: (now: number, signal: AbortSignal) => (() => Promise<void>)[],
  log: Logger,
): { stop(): Promise<void> } {
  const stopping = new AbortController();
  const { signal } = stopping;
  async function pass(): Promise<void> {
    for (const chore of chores(Date.now(), signal)) {
      if (signal.aborted) return;
      await chore().catch((err: unknown) => signal.aborted || log.warn({ err }, 'Could not remove old data'));
    }
  }
  const loop = createLoop({ name: 'Removing old data', everyMs: EVERY_MS, log, pass });
  const first = setTimeout(loop.wake, FIRST_AFTER_MS);
  return {
    stop(): Promise<void> {
      clearTimeout(first);
      stopping.abort();
      return loop.stop();
    },
  };
}
