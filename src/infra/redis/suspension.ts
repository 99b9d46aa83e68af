import { EventEmitter, once } from 'node:events';

export const SUSPENDED =
  'Redis has not confirmed the lease on this project. Nothing lands and no story file is written until it does.';

/** Stops a process from acting while it may have lost its lease. A process that needs no lease is never suspended. */
export interface Suspension {
  isActive(): boolean;
  /** Aborts when the next suspension begins, and is aborted during one. */
  signal(): AbortSignal;
  /** Resolves once there is no suspension. Rejects if the suspension is permanent. */
  lifted(): Promise<void>;
  /** Lifts any suspension, and begins one in `ms` unless this is called again. */
  beginIn(ms: number): void;
  beginPermanently(): void;
}

export function createSuspension(onBegin: () => void): Suspension {
  let acting = new AbortController();
  let beginsAt = Number.POSITIVE_INFINITY;
  let timer: NodeJS.Timeout | undefined;
  let isPermanent = false;
  const events = new EventEmitter().setMaxListeners(0);

  function begin(): void {
    if (acting.signal.aborted) return;
    acting.abort(new Error('the lease on this project is not confirmed'));
    onBegin();
  }

  /** The clock is checked too, because the timer fires late after a freeze or after the machine has slept. */
  function signal(): AbortSignal {
    if (Date.now() >= beginsAt) begin();
    return acting.signal;
  }

  return {
    signal,
    isActive: () => signal().aborted,
    async lifted(): Promise<void> {
      while (signal().aborted) {
        if (isPermanent) throw new Error('Another serve has taken over this project.');
        await once(events, 'change');
      }
    },
    beginIn(ms: number): void {
      if (isPermanent || ms <= 0) return;
      clearTimeout(timer);
      beginsAt = Date.now() + ms;
      timer = setTimeout(begin, ms).unref();
      if (acting.signal.aborted) acting = new AbortController();
      events.emit('change');
    },
    beginPermanently(): void {
      isPermanent = true;
      begin();
      events.emit('change');
    },
  };
}
