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

/** How long to wait after so many failures in a row: 100 ms, doubling up to `maxMs`. */
export function backoff(failures: number, maxMs: number): number {
  return Math.min(100 * 2 ** (failures - 1), maxMs);
}
