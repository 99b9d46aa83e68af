import { setMaxListeners } from 'node:events';

/** Node fires a timer that is longer than this at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface ProcessLimits {
  timeoutMs: number;
  /** Ends the process and its descendants: SIGTERM first, then SIGKILL. */
  signal?: AbortSignal;
}

export interface LimitWatch {
  timedOut(): boolean;
  /** Call once the process has ended. */
  release(): void;
}

/** Calls `end` when the time is up or the signal aborts. The caller checks first that it has not aborted already. */
export function watchLimits({ timeoutMs, signal }: ProcessLimits, end: () => void): LimitWatch {
  let timedOut = false;
  const timeOut = (): void => {
    timedOut = true;
    end();
  };
  const timer = setTimeout(timeOut, Math.min(timeoutMs, LONGEST_TIMER_MS));
  // Many processes may share one signal, and Node warns of a leak at more than ten listeners.
  if (signal) setMaxListeners(0, signal);
  signal?.addEventListener('abort', end);
  return {
    timedOut: () => timedOut,
    release(): void {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
    },
  };
}
