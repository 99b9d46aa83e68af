import type { CommandRequest } from '../../chat/command.ts';
import { createLoop, type Loop } from '../../infra/async/loop.ts';
import type { Logger } from '../../infra/log.ts';
import type { Database } from '../../infra/redis/database.ts';
import { nextTick } from './recurrence.ts';
import type { SetTimerResult, Timer, TimerSpec } from './timer.ts';
import { openTimerJobs, type TimerJobs } from './timer-jobs.ts';
import { createTimerStore } from './timer-store.ts';

const SWEEP_MS = 30_000;

type TimerRequest = Pick<CommandRequest, 'id' | 'user' | 'replyTo'>;

export interface Timers {
  /** Fires what fell due meanwhile, and from then on each timer at its time. */
  start(): Promise<void>;
  stop(): Promise<void>;
  /** Soonest first. */
  list(): Promise<Timer[]>;
  ofStory(id: number): Promise<Timer | null>;
  /** Here and in `cancel`, a repeat of the same request changes nothing and gives the first result again. */
  set(spec: TimerSpec, request: TimerRequest): Promise<SetTimerResult>;
  /** Null if there is no such timer. */
  cancel(id: string, request: Pick<TimerRequest, 'id'>): Promise<Timer | null>;
}

export interface TimersOptions {
  db: Database;
  log: Logger;
  /** Puts a command in the inbox, which must take a repeated id only once. */
  submit(request: Omit<CommandRequest, 'role'>): Promise<void>;
}

/** The timer records in Redis decide what fires. BullMQ jobs only trigger a check of them. */
export function createTimers({ db, log, submit }: TimersOptions): Timers {
  const store = createTimerStore(db);
  const firing = new Set<string>();
  let jobs: TimerJobs | undefined;
  let sweeper: Loop | undefined;

  async function fireIfDue(id: string): Promise<void> {
    const timer = await store.get(id);
    const now = Date.now();
    // A job may still arrive after `stop`. The next start fires that timer.
    if (!jobs || !timer || timer.dueAt > now) return;
    const firingId = `timer-${id}-${timer.dueAt}`;
    if (firing.has(firingId)) return;
    firing.add(firingId);
    try {
      await submit({ id: firingId, text: timer.command, user: timer.user, replyTo: timer.replyTo, receivedAt: now });
      await store.advance(timer, 'schedule' in timer ? nextTick(timer.schedule, now) : null);
    } finally {
      firing.delete(firingId);
    }
  }

  async function scheduleJob(timer: Timer): Promise<void> {
    await jobs?.set(timer);
    // Its own job may be locked by a process that died, and a scheduler looks only ahead.
    if (timer.dueAt <= Date.now()) await jobs?.runNow(timer);
  }

  /** Catches a timer whose job was lost or ran out of attempts. */
  async function sweep(): Promise<void> {
    if (!db.isUp()) return;
    for (const timer of await store.all()) if (timer.dueAt <= Date.now()) await scheduleJob(timer);
  }

  return {
    async start(): Promise<void> {
      jobs = openTimerJobs(db, log, fireIfDue);
      sweeper = createLoop({ name: 'Checking the timers', everyMs: SWEEP_MS, log, pass: sweep });
      for (const timer of await store.all()) await scheduleJob(timer);
      await jobs?.prune(async (id) => (await store.get(id)) !== null);
      sweeper.wake();
    },
    async stop(): Promise<void> {
      // Not awaited, because a sweep may be waiting for Redis.
      void sweeper?.stop();
      const open = jobs;
      jobs = undefined;
      await open?.close();
    },
    list: store.all,
    ofStory: (id) => store.get(String(id)),
    async set(spec, request): Promise<SetTimerResult> {
      // A slash command's private reply needs a response URL, which will have expired by then.
      const { private: _expires, ...replyTo } = request.replyTo;
      const identity =
        'story' in spec
          ? { id: String(spec.story.id), dueAt: spec.dueAt }
          : { id: await store.newRecurringId(), dueAt: nextTick(spec.schedule, spec.schedule.since) };
      const result = await store.put({ ...spec, ...identity, user: request.user, replyTo }, request.id);
      // After a repeated request, what is stored may no longer be what was first set.
      const current = await store.get(result.timer.id);
      if (current) await scheduleJob(current);
      if (result.replaced && result.replaced.dueAt !== current?.dueAt) await jobs?.clear(result.replaced);
      return result;
    },
    async cancel(id, request): Promise<Timer | null> {
      const cancelled = await store.remove(id, request.id);
      if (cancelled && !(await store.get(id))) await jobs?.clear(cancelled);
      return cancelled;
    },
  };
}
