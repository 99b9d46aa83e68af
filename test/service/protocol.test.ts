import { basename } from 'node:path';
import { expect, test } from 'vitest';
import { PROTOCOL_VERSION } from '../../src/pipeline/protocol/version.ts';
import { useRedis } from '../support/redis.ts';
import { gangline, prepareBot } from '../support/service.ts';

const redis = useRedis();

test('a worker of another protocol version gets no work, and both sides say which to upgrade', async () => {
  const bot = await prepareBot({ bot: { redis_url: redis.url() } });
  await bot.start('--no-worker');
  const db = await redis.database(basename(bot.dataDir()));
  await db.redis.hset(db.key('workers'), 'old', JSON.stringify({ name: 'old', seenAt: Date.now(), accountAt: {} }));

  await bot.announces(`The worker old gets no work. It speaks protocol 1, and "serve" speaks ${PROTOCOL_VERSION}.`);
  expect((await bot.say('status')).text).not.toContain('old');

  await bot.stop();
  await db.redis.set(db.key('protocol'), PROTOCOL_VERSION + 1);
  const args = ['worker', '--redis-url', redis.url(), '--repo', bot.repo.dir];
  expect(await gangline(args, { cwd: bot.scratch, env: bot.env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Upgrade Gangline on this machine'),
  });
});
