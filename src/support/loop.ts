import type { Logger } from '../log.ts';

export interface Loop {
  /** Asks for a pass soon. */
  wake(): void;
  /** Resolves after a pass that began after this call. */
  runNow(): Promise<void>;
  stop(): Promise<void>;
}

export interface LoopOptions {
  name: string;
  everyMs: number;
  log: Logger;
  /** May give the instant at which it wants to run next, if that is sooner. */
  pass(): Promise<number | undefined> | Promise<void>;
}

/** Runs `pass` when woken and at intervals, never two at once. A pass that throws is logged, and the next one tries again. */
export function createLoop({ name, everyMs, log, pass }: LoopOptions): Loop {
  let latest: Promise<void> = Promise.resolve();
  let queued: Promise<void> | undefined;
  let timer: NodeJS.Timeout | undefined;
  let stopped = false;
  let lastFailure = '';

  async function runPass(): Promise<void> {
    queued = undefined;
    clearTimeout(timer);
    if (stopped) return;
    let delay = everyMs;
    try {
      const nextAt = await pass();
      if (nextAt) delay = Math.min(delay, Math.max(0, nextAt - Date.now()));
      lastFailure = '';
    } catch (error) {
      if (!stopped && String(error) !== lastFailure) log.error({ err: error }, `${name} failed, and will try again`);
      lastFailure = String(error);
      delay = Math.min(delay, 2000);
    }
    if (!stopped) timer = setTimeout(runNow, delay);
  }

  function runNow(): Promise<void> {
    queued ??= latest.then(runPass);
    latest = queued;
    return queued;
  }

  return {
    runNow,
    wake: () => void runNow(),
    stop(): Promise<void> {
      stopped = true;
      clearTimeout(timer);
      return latest;
    },
  };
}
