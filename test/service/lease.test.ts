import { expect, test } from 'vitest';
import { newLockHolder } from '../../src/infra/redis/lock-holder.ts';
import { commits } from '../support/coder.ts';
import { useRedis } from '../support/redis.ts';
import { pauseAt, prepareBot, processesIn } from '../support/service.ts';

const redis = useRedis();

test('a long outage ends the landing under way, which is made afterwards; a takeover ends the service', async () => {
  const bot = await prepareBot({
    bot: { redis_url: redis.url() },
    stories: [{ id: 1, stage: 'current', plan: commits('a.txt', 'a') }],
  });
  const isRunning = (word: string) => processesIn(bot.scratch).some(({ command }) => command.includes(word));
  bot.repo.write('.git/info/attributes', 'a.txt filter=slow\n');
  bot.repo.git('config', 'filter.slow.smudge', `${pauseAt(bot.notes, 'smudge')}; cat`);
  await bot.start();
  await bot.noted('smudge');

  await redis.kill();
  await expect
    .poll(async () => (await bot.api('/readyz')).down)
    .toContainEqual(expect.objectContaining({ name: 'lease' }));
  await expect.poll(() => isRunning('smudge')).toBe(false);
  expect(bot.repo.gained()).toEqual([]);

  bot.note('smudge-go');
  await redis.start();
  await bot.reaches(1, 'done');
  expect(bot.repo.gained()).toHaveLength(1);

  const db = await redis.database(JSON.parse(bot.repo.read('.git/gangline.json') ?? '').id);
  await db.redis.set(db.key('lease'), JSON.stringify(await newLockHolder()));
  await expect.poll(() => isRunning(' serve')).toBe(false);
  expect(bot.log()).toContain('has taken over this project, so this one stops');
  console.log(bot.log());
});
