import { setTimeout as sleep } from 'node:timers/promises';

/** Waits for `work` to succeed or fail, but no longer than `ms`; false if the time ran out. */
export function settlesWithin(work: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    const settled = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    work.then(settled, settled);
  });
}

/** Ends early, without an error, when `signal` aborts. */
export async function pause(ms: number, signal: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => {});
}

/** 100 ms after the first failure, doubling up to `maxMs`. */
export function backoff(failures: number, maxMs: number): number {
  return Math.min(50 * 2 ** failures, maxMs);
}
