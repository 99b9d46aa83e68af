import { expect, inject, test } from 'vitest';
import { createWorker } from '../chaos/worker-machine.ts';
import { commits } from '../support/coder.ts';
import { useRedis } from '../support/redis.ts';
import { prepareBot } from '../support/service.ts';
import { script, tool } from './script.ts';

const redis = useRedis();

test("agents on a separate worker reach serve's tools, each with its own rights", async () => {
  const bot = await prepareBot({
    bot: { redis_url: redis.url() },
    stories: [
      { id: 1, stage: 'current', frontMatter: 'qa: agent' },
      { id: 2, name: 'Only serve knows this' },
    ],
  });
  const seenBy = script(bot, {
    coder: [[tool('list_upcoming'), tool('show', { story_id: 2 }), commits('colour.txt', 'blue')]],
    qa: [[tool('approve_qa')]],
  });
  const worker = createWorker('north', {
    ...{ bundle: inject('gangline'), scratch: bot.scratch, modelUrl: bot.coder.url },
    ...{ redisUrl: redis.url(), repository: bot.repo.dir },
  });
  await Promise.all([bot.start('--no-worker'), worker.start()]);

  await bot.reaches(1, 'done');

  expect(seenBy('coder')).toMatch(/Only serve knows this[\s\S]*may not touch story 2/);
  expect(bot.coder.prompts(1, 'qa').map(({ token }) => token)).toEqual([worker.key]);
});
