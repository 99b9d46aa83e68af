import { expect, test } from 'vitest';
import { z } from 'zod';
import { createSeenIds } from '../../../src/infra/redis/seen-ids.ts';
import { useRedis } from '../../support/redis.ts';

const redis = useRedis();

test('of racing results the first stands, for that id and name alone', async () => {
  const db = await redis.database();
  const seen = createSeenIds<number>(db, 'calls');

  expect(await seen.resultOf('a')).toBeUndefined();
  expect(await Promise.all([0, 1, 2].map((result) => seen.remember('a', result)))).toEqual([0, 0, 0]);
  expect(await seen.resultOf('a')).toBe(0);
  expect(await seen.resultOf('b')).toBeUndefined();
  expect(await createSeenIds(db, 'others').resultOf('a')).toBeUndefined();
});

test('an id is a key that holds JSON and expires, which a script can set too', async () => {
  const db = await redis.database();
  const seen = createSeenIds(db, 'inbox:seen', { seconds: 3600 });
  await seen.remember('a', { ok: true });
  await db.redis.set(seen.keyOf('b'), 1);

  expect(await db.redis.get(db.key('inbox', 'seen', 'a'))).toBe('{"ok":true}');
  expect(Math.ceil((await db.redis.ttl(seen.keyOf('a'))) / 3600)).toBe(1);
  expect(await seen.remember('b', 2)).toBe(1);
});

test('a stored result that does not fit the schema counts as none, and is replaced', async () => {
  const db = await redis.database();
  const seen = createSeenIds(db, 'calls', { schema: z.number() });
  await db.redis.set(seen.keyOf('a'), '"text"');

  expect(await seen.resultOf('a')).toBeUndefined();
  expect(await seen.remember('a', 1)).toBe(1);
  expect(await seen.remember('a', 2)).toBe(1);
});
