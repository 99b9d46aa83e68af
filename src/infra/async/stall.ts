const STALL_MS = 60_000;

/** One line of `/readyz`. */
export interface PartHealth {
  name: string;
  up: boolean;
  detail?: string;
}

/** A part of the service that works in the background. */
export interface BackgroundPart {
  /** Its loops, each down if it has stalled. */
  health(): PartHealth[];
  stop(): Promise<void>;
}

export interface StallWatch {
  /** Runs one try at the work. The clock goes on through failed tries, until one succeeds. */
  track<T>(work: () => Promise<T>): Promise<T>;
  health(): PartHealth[];
}

/** Work has stalled once it has hung or failed for `stallMs`. `/readyz` needs no token, so no error is quoted. */
export function watchForStall(name: string, stallMs = STALL_MS): StallWatch {
  let pending: { since: number; hasFailed: boolean } | undefined;
  return {
    async track<T>(work: () => Promise<T>): Promise<T> {
      pending ??= { since: performance.now(), hasFailed: false };
      try {
        const result = await work();
        pending = undefined;
        return result;
      } catch (error) {
        if (pending) pending.hasFailed = true;
        throw error;
      }
    },
    health(): PartHealth[] {
      const ms = pending ? performance.now() - pending.since : 0;
      if (!pending || ms < stallMs) return [{ name, up: true }];
      const seconds = Math.floor(ms / 1000);
      const detail = pending.hasFailed
        ? `It has been failing for ${seconds} seconds. The log says why.`
        : `It has been busy with one step for ${seconds} seconds. Look for a program that hangs, such as a git filter.`;
      return [{ name, up: false, detail }];
    },
  };
}
