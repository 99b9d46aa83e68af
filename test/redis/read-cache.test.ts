import { expect, onTestFinished, test, vi } from 'vitest';
import { openReadCache } from '../../src/redis/read-cache.ts';
import { useRedis } from '../support/redis.ts';

const redis = useRedis();

/** `db` writes on a connection of its own, as a worker would. */
async function setUp() {
  const db = await redis.database();
  const cache = openReadCache(db);
  const key = db.key('value');
  const read = () => cache.catchUp().then(() => cache.db.redis.get(key));
  const timesAsked = async () => Number(/cmdstat_get:calls=(\d+)/.exec(await db.redis.info('commandstats'))?.[1] ?? 0);
  async function isFromMemory() {
    const before = await timesAsked();
    await read();
    return (await timesAsked()) === before;
  }
  return { db, cache, key, read, isFromMemory };
}

test('a read is answered from memory, and still sees every write that came before it', async () => {
  const { db, key, read, isFromMemory } = await setUp();
  await expect.poll(isFromMemory).toBe(true);

  for (let value = 0; value < 200; value++) {
    await (value % 2 ? db.redis.set(key, value) : db.redis.eval("redis.call('set', KEYS[1], ARGV[1])", 1, key, value));
    expect(await read()).toBe(String(value));
  }
  expect(await isFromMemory()).toBe(true);
  await db.redis.flushall();
  expect(await read()).toBeNull();
});

test("a script's answer is dropped when any key that it read changes", async () => {
  const { db, cache, isFromMemory } = await setUp();
  await expect.poll(isFromMemory).toBe(true);
  const keys = [db.key('first'), db.key('second')];
  const readBoth = () =>
    cache.catchUp().then(() => cache.db.redis.eval("return redis.call('mget', KEYS[1], KEYS[2])", 2, ...keys));

  expect(await readBoth()).toEqual([null, null]);
  await db.redis.set(keys[1], 'b');
  expect(await readBoth()).toEqual([null, 'b']);
  await db.redis.set(keys[0], 'a');
  expect(await readBoth()).toEqual(['a', 'b']);
});

test('nothing is remembered through a restart of Redis', async () => {
  const { db, key, read, isFromMemory } = await setUp();
  await db.redis.set(key, 'old');
  await expect.poll(isFromMemory).toBe(true);

  await redis.kill();
  await redis.start();
  await db.redis.set(key, 'new');

  expect(await read()).toBe('new');
  await db.redis.set(key, 'newer');
  vi.setSystemTime(Date.now() + 120_000);
  onTestFinished(() => void vi.useRealTimers());
  await expect.poll(isFromMemory).toBe(true);
  expect(await read()).toBe('newer');
});

test('a connection that falls silent does not hold a read for ever', async () => {
  const { cache, isFromMemory } = await setUp();
  await expect.poll(isFromMemory).toBe(true);

  redis.freeze();

  await expect(cache.catchUp()).resolves.toBeUndefined();
});

test('on a server that refuses tracking, every read goes to Redis', async () => {
  const { db, key, read, isFromMemory } = await setUp();
  const admin = await redis.database();
  await admin.redis.call('ACL', 'SETUSER', 'default', '-client|tracking');
  // Rules are not kept on disk.
  onTestFinished(() => redis.kill().then(redis.start));

  await read();
  await expect.poll(async () => JSON.stringify(await db.redis.call('ACL', 'LOG'))).toContain('client|tracking');
  await db.redis.set(key, 'new');

  expect(await read()).toBe('new');
  expect(await isFromMemory()).toBe(false);
});
