import { type BackgroundPart, createLoop } from '../../infra/async/loop.ts';
import { LONG_STALL_MS } from '../../infra/async/stall.ts';
import type { Logger } from '../../infra/log.ts';

const SELDOM = { firstAfterMs: 5 * 60_000, everyMs: 6 * 3600_000 };

/** Runs the tasks a while after the start, then by default four times a day. One that fails holds up no other. */
export function scheduleCleanup(
  tasks: (now: number, signal: AbortSignal) => (() => Promise<void>)[],
  log: Logger,
  { firstAfterMs, everyMs } = SELDOM,
): BackgroundPart {
  async function pass(signal: AbortSignal): Promise<void> {
    for (const task of tasks(Date.now(), signal)) {
      if (signal.aborted) return;
      await task().catch((err: unknown) => signal.aborted || log.warn({ err }, 'Could not remove old data'));
    }
  }
  const loop = createLoop({ name: 'Removing old data', everyMs, stallMs: LONG_STALL_MS, log, pass });
  const first = setTimeout(loop.wake, firstAfterMs);
  return {
    stop(): Promise<void> {
      clearTimeout(first);
      return loop.stop();
    },
  };
}
