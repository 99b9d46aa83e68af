import type { CommandRequest } from '../../chat/command.ts';
import type { Logger } from '../../infra/log.ts';
import type { Database } from '../../infra/redis/database.ts';
import { type Alarms, openAlarms } from './alarms.ts';
import { nextTick } from './recurrence.ts';
import { createTimerStore } from './store.ts';
import type { Plan, SetResult, Timer } from './timer.ts';

const SWEEP_MS = 30_000;

type Setter = Pick<CommandRequest, 'id' | 'user' | 'replyTo'>;

export interface Timers {
  /** Fires what fell due meanwhile, and from then on each timer at its time. */
  start(): Promise<void>;
  stop(): Promise<void>;
  /** Soonest first. */
  list(): Promise<Timer[]>;
  ofStory(id: number): Promise<Timer | null>;
  /** Here and in `cancel`, a repeat of the same request changes nothing and gives the first result again. */
  set(plan: Plan, request: Setter): Promise<SetResult>;
  /** Null if there is no such timer. */
  cancel(id: string, request: Pick<Setter, 'id'>): Promise<Timer | null>;
}

export interface TimersOptions {
  db: Database;
  log: Logger;
  /** Puts a command in the inbox, which must take a repeated id only once. */
  submit(request: Omit<CommandRequest, 'role'>): Promise<void>;
}

/** The records in Redis are the truth; BullMQ only wakes us to look at them. */
export function createTimers({ db, log, submit }: TimersOptions): Timers {
  const store = createTimerStore(db);
  const firing = new Set<string>();
  let alarms: Alarms | undefined;
  let sweeper: NodeJS.Timeout | undefined;

  async function fireIfDue(id: string): Promise<void> {
    const timer = await store.get(id);
    const now = Date.now();
    // A job may still arrive after `stop`. The next start fires that timer.
    if (!alarms || !timer || timer.dueAt > now) return;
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

  async function arm(timer: Timer): Promise<void> {
    await alarms?.set(timer);
    // Its own job may be locked by a process that died, and a scheduler looks only ahead.
    if (timer.dueAt <= Date.now()) await alarms?.ringNow(timer);
  }

  /** Catches a timer whose job was lost or ran out of attempts. */
  async function sweep(): Promise<void> {
    if (!db.isUp()) return;
    for (const timer of await store.all()) if (timer.dueAt <= Date.now()) await arm(timer);
  }

  return {
    async start(): Promise<void> {
      alarms = openAlarms(db, log, fireIfDue);
      sweeper = setInterval(() => sweep().catch((err) => log.warn({ err }, 'Could not check the timers')), SWEEP_MS);
      for (const timer of await store.all()) await arm(timer);
      await alarms?.prune(async (id) => (await store.get(id)) !== null);
    },
    async stop(): Promise<void> {
      clearInterval(sweeper);
      const open = alarms;
      alarms = undefined;
      await open?.close();
    },
    list: store.all,
    ofStory: (id) => store.get(String(id)),
    async set(plan, request): Promise<SetResult> {
      // A slash command's private reply needs a response URL, which will have expired by then.
      const { private: _expires, ...replyTo } = request.replyTo;
      const identity =
        'story' in plan
          ? { id: String(plan.story.id), dueAt: plan.dueAt }
          : { id: await store.newRecurringId(), dueAt: nextTick(plan.schedule, plan.schedule.since) };
      const result = await store.put({ ...plan, ...identity, user: request.user, replyTo }, request.id);
      // After a repeated request, what is stored may no longer be what was first set.
      const current = await store.get(result.timer.id);
      if (current) await arm(current);
      if (result.replaced && result.replaced.dueAt !== current?.dueAt) await alarms?.clear(result.replaced);
      return result;
    },
    async cancel(id, request): Promise<Timer | null> {
      const cancelled = await store.remove(id, request.id);
      if (cancelled && !(await store.get(id))) await alarms?.clear(cancelled);
      return cancelled;
    },
  };
}
