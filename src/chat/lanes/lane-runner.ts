import { backoff, pause } from '../../infra/async/waiting.ts';
import { messageOf } from '../../infra/errors.ts';
import type { Logger } from '../../infra/log.ts';

const LONGEST_WAIT_MS = 5000;

export interface Wait {
  waitMs: number;
  /** Nothing went wrong, so it does not count as a failure. */
  isPlanned?: boolean;
}

export type StepResult = 'empty' | 'advanced' | Wait;

/** Deals with the head of a lane. `failures` counts the steps in a row that did not advance it. */
export type Step = (lane: string, failures: number) => Promise<StepResult>;

/** Works through each lane in order, and through different lanes side by side. Nothing polls: lanes are woken. */
export interface LaneRunner {
  /** Begins with these lanes and any that were woken earlier. */
  start(lanes: string[]): void;
  wake(lane: string): void;
  /** Cuts short the wait of each lane whose name starts so. */
  hurry(prefix: string): void;
  /** Resolves when the steps under way have ended. */
  stop(): Promise<void>;
}

interface Drain {
  isHurried?: boolean;
  wait?: AbortController;
  done?: Promise<void>;
}

export function createLaneRunner(step: Step, log: Logger): LaneRunner {
  const woken = new Set<string>();
  const drains = new Map<string, Drain>();
  let state: 'new' | 'running' | 'stopped' = 'new';

  async function tryStep(lane: string, failures: number): Promise<StepResult> {
    try {
      return await step(lane, failures);
    } catch (error) {
      if (state === 'running') log.warn({ lane }, `Chat is held up and will try again: ${messageOf(error)}`);
      return { waitMs: backoff(failures + 1, LONGEST_WAIT_MS) };
    }
  }

  async function work(lane: string, drain: Drain): Promise<void> {
    let failures = 0;
    while (state === 'running') {
      woken.delete(lane);
      const result = await tryStep(lane, failures);
      if (result === 'empty' && !woken.has(lane)) break;
      if (typeof result === 'object' && !drain.isHurried) {
        drain.wait = new AbortController();
        await pause(result.waitMs, drain.wait.signal);
      }
      if (typeof result !== 'object' || drain.isHurried) failures = 0;
      else if (!result.isPlanned) failures++;
      drain.isHurried = false;
    }
    drains.delete(lane);
  }

  function wake(lane: string): void {
    woken.add(lane);
    if (state !== 'running' || drains.has(lane)) return;
    const drain: Drain = {};
    drains.set(lane, drain);
    drain.done = work(lane, drain);
  }

  function hurry(prefix: string): void {
    for (const [lane, drain] of drains) {
      if (!lane.startsWith(prefix)) continue;
      drain.isHurried = true;
      drain.wait?.abort();
    }
  }

  return {
    start(lanes): void {
      if (state === 'new') state = 'running';
      for (const lane of new Set([...lanes, ...woken])) wake(lane);
    },
    wake,
    hurry,
    async stop(): Promise<void> {
      state = 'stopped';
      hurry('');
      await Promise.all([...drains.values()].map(({ done }) => done));
    },
  };
}
