const STALL_MS = 60_000;
/** For a loop whose step may rightly take long, such as an agent's turn, a teardown script or a repack. */
export const LONG_STALL_MS = 2 * 3600_000;

export interface StalledLoop {
  name: string;
  detail: string;
}

export interface StallWatch {
  /** Runs one try at the work. The stall time keeps counting through failed tries, until one succeeds. */
  track<T>(work: () => Promise<T>): Promise<T>;
  /** Call it when the loop stops: what it leaves unfinished is no stall. */
  end(): void;
}

interface Step {
  name: string;
  stallMs: number;
  since: number;
  hasFailed: boolean;
}

/** One map for the process, so that no loop has to be wired to `/readyz`, and none can be left out. */
const unfinished = new Map<StallWatch, Step>();

/** A loop has stalled once its work has hung or failed for `stallMs`. The name is shown to anybody. */
export function watchForStall(name: string, stallMs = STALL_MS): StallWatch {
  const watch: StallWatch = {
    async track<T>(work: () => Promise<T>): Promise<T> {
      const step = unfinished.get(watch) ?? { name, stallMs, since: performance.now(), hasFailed: false };
      unfinished.set(watch, step);
      try {
        const result = await work();
        watch.end();
        return result;
      } catch (error) {
        step.hasFailed = true;
        throw error;
      }
    },
    end: () => void unfinished.delete(watch),
  };
  return watch;
}

/** The stalled loops of this process, each name once. `/readyz` needs no token, so no error is quoted. */
export function stalledLoops(): StalledLoop[] {
  const stalled = new Map<string, StalledLoop>();
  for (const { name, stallMs, since, hasFailed } of unfinished.values()) {
    const ms = performance.now() - since;
    if (ms < stallMs || stalled.has(name)) continue;
    const seconds = Math.floor(ms / 1000);
    const detail = hasFailed
      ? `It has been failing for ${seconds} seconds. The log says why.`
      : `It has been busy with one step for ${seconds} seconds. Look for a program that hangs, such as a git filter.`;
    stalled.set(name, { name, detail });
  }
  return [...stalled.values()];
}
