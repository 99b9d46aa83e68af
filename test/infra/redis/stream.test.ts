import { expect, onTestFinished, test, vi } from 'vitest';
import { stalledLoops } from '../../../src/infra/async/stall.ts';
import { silentLogger } from '../../../src/infra/log.ts';
import type { Database } from '../../../src/infra/redis/database.ts';
import { appendToStream, type FollowOptions, followStream } from '../../../src/infra/redis/stream.ts';
import { useRedis } from '../../support/redis.ts';

const redis = useRedis();

function follow(db: Database, options: Partial<FollowOptions> = {}) {
  const seen: unknown[] = [];
  const follower = followStream({
    db,
    stream: db.key('events'),
    consumer: 'reader',
    log: silentLogger,
    ...options,
    async handle(entry) {
      seen.push(entry.value);
      await options.handle?.(entry);
    },
  });
  onTestFinished(follower.stop);
  return { seen, ...follower };
}

async function append(db: Database, ...values: unknown[]) {
  await Promise.all(values.map((value) => appendToStream(db, db.key('events'), value)));
}

test('old and new entries arrive in order, across batches', async () => {
  const db = await redis.database();
  const old = Array.from({ length: 250 }, (_, n) => ({ n }));
  await append(db, ...old);
  const { seen } = follow(db);
  await expect.poll(() => seen).toEqual(old);
  await append(db, null, 'né');
  await expect.poll(() => seen).toEqual([...old, null, 'né']);
});

test('each consumer continues from its own cursor', async () => {
  const db = await redis.database();
  await append(db, 1, 2);
  const first = follow(db);
  await expect.poll(() => first.seen).toEqual([1, 2]);
  await first.stop();
  await append(db, 3);
  const again = follow(db);
  const other = follow(db, { consumer: 'other' });
  await expect.poll(() => [again.seen, other.seen]).toEqual([[3], [1, 2, 3]]);
});

test('a throwing handler gets the same entry again before any later one', async () => {
  const db = await redis.database();
  await append(db, 1, 2);
  let failures = 2;
  const { seen } = follow(db, {
    async handle() {
      if (failures-- > 0) throw new Error('not yet');
    },
  });
  await expect.poll(() => seen).toEqual([1, 1, 1, 2]);
});

test.each([
  ['keeps failing', () => Promise.reject(new Error('never'))],
  ['never returns', () => new Promise<void>(() => {})],
])('stops although the handler %s, and the entry is kept for the next follower', async (_, handle) => {
  const db = await redis.database();
  await append(db, 1, 2);
  const stuck = follow(db, { handle, removeHandled: true });
  await expect.poll(() => stuck.seen).toContain(1);
  await stuck.stop();
  const { seen } = follow(db, { removeHandled: true });
  await expect.poll(() => seen).toEqual([1, 2]);
  await expect.poll(() => db.redis.xlen(db.key('events'))).toBe(0);
});

test('an entry that is not JSON, or on which the handler keeps failing, is set aside and holds up nothing', async () => {
  const db = await redis.database();
  await db.redis.xadd(db.key('events'), '*', 'json', '{');
  await append(db, 'poison', 1);
  const handle = async ({ value }) => expect(value).not.toBe('poison');
  const { seen } = follow(db, { removeHandled: true, handle });

  await expect.poll(() => seen.at(-1)).toBe(1);
  const kept = await db.redis.lrange(db.key('events', 'set-aside'), 0, -1);
  expect(kept.map((json) => JSON.parse(json).fields[1])).toEqual(['{', '"poison"']);
});

test('an entry is not set aside for as long as it is Redis that refuses', async () => {
  const db = await redis.database();
  await append(db, 1);
  const handle = async () => void (seen.length <= 6 && (await db.redis.eval('return redis.error_reply("MISCONF")', 0)));
  const { seen } = follow(db, { removeHandled: true, handle });

  await expect.poll(() => db.redis.xlen(db.key('events'))).toBe(0);
  expect([seen.length, await db.redis.exists(db.key('events', 'set-aside'))]).toEqual([7, 0]);
});

test('goes on after Redis is killed, and stops while it is down', async () => {
  const db = await redis.database();
  await append(db, 1);
  const { seen, stop } = follow(db);
  await expect.poll(() => seen).toEqual([1]);
  await redis.kill();
  await redis.start();
  await append(db, 2);
  await expect.poll(() => seen).toEqual([1, 2]);
  await redis.kill();
  await stop();
});

test('a handler that hangs for a minute is a stall, until it returns', async () => {
  const db = await redis.database();
  let finish = () => {};
  const { seen } = follow(db, { handle: () => new Promise((resolve) => (finish = resolve)) });
  await append(db, 'slow');
  await expect.poll(() => seen).toEqual(['slow']);
  expect(stalledLoops()).toEqual([]);

  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 60_000);
  onTestFinished(() => clock.mockRestore());
  expect(stalledLoops()).toMatchObject([{ name: 'Following events' }]);
  finish();
  await expect.poll(stalledLoops).toEqual([]);
});
