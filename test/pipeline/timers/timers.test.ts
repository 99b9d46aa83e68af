import { randomUUID } from 'node:crypto';
import { Queue } from 'bullmq';
import { expect, onTestFinished, test, vi } from 'vitest';
import { silentLogger } from '../../../src/infra/log.ts';
import type { Database } from '../../../src/infra/redis/database.ts';
import { DAY, HOUR } from '../../../src/infra/time/time-words.ts';
import { createTimers, type TimersOptions } from '../../../src/pipeline/timers/timers.ts';
import { useRedis } from '../../support/redis.ts';

const redis = useRedis();
const CHANNEL = { transport: 'slack', conversation: 'C1', thread: '1.2' };

type Submitted = Parameters<TimersOptions['submit']>[0];

function service(db: Database, accept: (request: Submitted) => unknown = () => {}) {
  const submitted: Submitted[] = [];
  async function submit(request: Submitted) {
    await accept(request);
    submitted.push(request);
  }
  const timers = createTimers({ db, log: silentLogger, submit });
  onTestFinished(timers.stop);
  const request = () => ({ id: randomUUID(), user: 'U1', replyTo: { ...CHANNEL, private: { user: 'U1' } } });
  return {
    ...timers,
    submitted,
    texts: () => submitted.map(({ text }) => text),
    forStory: (id: number, dueAt: number) =>
      timers.set({ story: { id, name: 'A story' }, command: `start ${id}`, dueAt }, request()),
    every: (everyMs: number, since: number) =>
      timers.set({ command: 'status', schedule: { everyMs, since, zone: 'UTC' } }, request()),
    remove: (id: string) => timers.cancel(id, request()),
  };
}

function queueOf(db: Database) {
  const queue = new Queue('timers', { connection: db.redis, prefix: db.prefix });
  queue.on('error', () => {});
  onTestFinished(() => queue.close());
  return queue;
}

test('a timer submits its command when due, in public, under an id made from its instant', async () => {
  const timers = service(await redis.database());
  await timers.start();
  const dueAt = Date.now() + 300;
  await timers.forStory(7, dueAt);
  await expect.poll(timers.list).toEqual([]);
  expect(timers.submitted).toEqual([
    { id: `timer-7-${dueAt}`, text: 'start 7', user: 'U1', replyTo: CHANNEL, receivedAt: expect.any(Number) },
  ]);
  expect(timers.submitted[0]?.receivedAt).toBeGreaterThanOrEqual(dueAt);
});

test('replaced and cancelled timers leave no job behind', async () => {
  const db = await redis.database();
  const timers = service(db);
  await timers.start();
  await timers.forStory(1, Date.now() + HOUR);
  await timers.forStory(1, Date.now() + DAY);
  await timers.every(HOUR, Date.now());
  const queue = queueOf(db);
  expect(await queue.getDelayedCount()).toBe(2);
  await timers.remove('1');
  await timers.remove('t1');
  expect([await queue.getDelayedCount(), await queue.getJobSchedulersCount()]).toEqual([0, 0]);
});

test('a timer that throws or hangs holds up no other, and the one that threw is tried again', async () => {
  let broken = true;
  const failures: string[] = [];
  const timers = service(await redis.database(), ({ id, text }) => {
    if (text === 'start 2') return new Promise(() => {});
    if (text !== 'start 1' || !broken) return;
    failures.push(id);
    throw new Error('The inbox refuses');
  });
  for (const id of [1, 2, 3]) await timers.forStory(id, Date.now() - 1000 + id);
  await timers.start();
  await expect.poll(() => failures.length > 0 && timers.texts()).toEqual(['start 3']);

  broken = false;
  await expect.poll(timers.texts).toEqual(['start 3', 'start 1']);
  expect(timers.submitted[1]?.id).toBe(failures[0]);
});

test('timers that fell due while the service was down fire once at start, however many ticks were missed', async () => {
  const db = await redis.database();
  const before = service(db);
  const since = Date.now();
  await before.start();
  await before.forStory(1, since + HOUR);
  await before.forStory(2, since + 9 * DAY);
  await before.every(HOUR, since);
  await before.stop();

  vi.useFakeTimers({ toFake: ['Date'], now: since + 50.5 * HOUR, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  const after = service(db);
  await after.start();
  await expect.poll(after.list).toMatchObject([{ id: 't1', dueAt: since + 51 * HOUR }, { id: '2' }]);
  const queue = queueOf(db);
  // Not the active ones: the service that stopped may have taken a job along.
  await expect.poll(() => queue.getJobCountByTypes('waiting')).toBe(0);
  expect(after.texts().sort()).toEqual(['start 1', 'status']);
  expect(await queue.getJobScheduler('t1')).toMatchObject({ next: since + 51 * HOUR });
});

test('a firing cut short by a crash is repeated at once, under the same id', async () => {
  const db = await redis.database();
  const begun: string[] = [];
  const crashing = service(db, ({ id }) => new Promise(() => begun.push(id)));
  await crashing.start();
  await crashing.forStory(1, Date.now() + 100);
  await expect.poll(() => begun).toHaveLength(1);
  await crashing.stop();

  const restarted = service(db);
  await restarted.start();
  await expect.poll(restarted.list).toEqual([]);
  expect(restarted.submitted.map(({ id }) => id)).toEqual(begun);
  // The first job is still locked, so it was not BullMQ's slow recovery that fired it.
  expect((await queueOf(db).getActive()).map(({ name }) => name)).toContain('due');
});

test('a timer set anew while its old one fires is kept', async () => {
  const db = await redis.database();
  const later = Date.now() + DAY;
  const timers = service(db, (): unknown => timers.forStory(1, later));
  await timers.start();
  await timers.forStory(1, Date.now());
  await expect.poll(timers.texts).toEqual(['start 1']);
  const queue = queueOf(db);
  await expect.poll(() => queue.getActiveCount()).toBe(0);
  expect(await timers.list()).toMatchObject([{ dueAt: later }]);
});

test('a recurring timer goes on firing, each tick under its own id', async () => {
  const timers = service(await redis.database());
  await timers.start();
  await timers.every(200, Date.now());
  await expect.poll(() => timers.submitted.length).toBeGreaterThanOrEqual(3);
  const ids = timers.submitted.map(({ id }) => id);
  expect(new Set(ids).size).toBe(ids.length);
});

test('start makes the jobs match the records', async () => {
  const db = await redis.database();
  const first = service(db);
  await first.start();
  await first.every(HOUR, Date.now());
  await first.stop();
  // With the service stopped, these reach the records alone, as when it dies between the two writes.
  await first.remove('t1');
  await first.every(HOUR, Date.now());
  await first.forStory(1, Date.now() + HOUR);

  await service(db).start();
  const queue = queueOf(db);
  expect((await queue.getDelayed()).map(({ data }) => data.id).sort()).toEqual(['1', 't2']);
});

test('timers outlive a Redis crash', async () => {
  const timers = service(await redis.database());
  await timers.start();
  await timers.forStory(1, Date.now() + 500);
  await redis.kill();
  await redis.start();
  await expect.poll(timers.texts).toEqual(['start 1']);
});

test.each(['kill', 'freeze'] as const)('stop does not wait for Redis after a %s', async (fault) => {
  const timers = service(await redis.database());
  await timers.start();
  await timers.forStory(1, Date.now() + HOUR);
  await redis[fault]();
  await expect(timers.stop()).resolves.toBeUndefined();
});

test('stop does not wait for a start that Redis never answered', async () => {
  const timers = service(await redis.database());
  redis.freeze();
  timers.start().catch(() => {});
  await expect(timers.stop()).resolves.toBeUndefined();
});
