import { expect, onTestFinished, test, vi } from 'vitest';
import { postServiceNotice, relayServiceNotices } from '../../src/chat/service-notices.ts';
import { silentLogger } from '../../src/infra/log.ts';
import { useRedis } from '../support/redis.ts';
import { words } from './harness.ts';

const redis = useRedis();

test("a worker's notice that has the wrong shape is set aside, and the next is announced", async () => {
  const db = await redis.database();
  const good = { key: 'good', level: 'outcome', message: words('Swapped.') } as const;
  await postServiceNotice(db, { ...good, message: 'Swapped.' } as never);
  await postServiceNotice(db, { ...good, level: 'loud' } as never);
  await postServiceNotice(db, good);

  const announce = vi.fn(async () => {});
  onTestFinished(relayServiceNotices(db, { announce }, silentLogger).stop);

  await expect.poll(() => announce.mock.calls).toEqual([[good]]);
  expect(await db.redis.llen(`${db.key('bulletins')}:set-aside`)).toBe(2);
});
