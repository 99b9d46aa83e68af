import { expect, test } from 'vitest';
import { CALL_USD } from '../agents/clis/support.ts';
import { commits } from '../support/coder.ts';
import { inSeconds, quotaUsedUp } from '../support/limits.ts';
import { pauseAt, prepareBot, startBot } from '../support/service.ts';

const ALPHA = { name: 'alpha', oauth_token: 'made-up-alpha' };
const BRAVO = { name: 'bravo', api_key: 'made-up-bravo' };

test('over a rotation, a gate retry and a kill, the ledger is within 1% of what the API served', async () => {
  const bot = await prepareBot({ accounts: [ALPHA, BRAVO] });
  const moves = [commits('a.txt', 'BROKEN'), 'true', pauseAt(bot.notes, 'coding'), commits('a.txt', 'fixed')];
  bot.addStory({ id: 1, stage: 'current', plan: ({ number }) => moves[number - 1] });
  bot.coder.hooks.intercept = ({ token, followsTool }) =>
    token === ALPHA.oauth_token && followsTool ? quotaUsedUp(inSeconds(7200)) : undefined;
  const served = () => (bot.coder.requests.length - 1) * CALL_USD;
  await bot.start();
  await bot.noted('coding');
  await expect.poll(async () => (await bot.story(1)).costUsd).toBeGreaterThan(served() - CALL_USD / 2);
  await bot.kill();
  await bot.start();

  await bot.reaches(1, 'done');

  const { costUsd, retries } = await bot.story(1);
  expect([retries, bot.coder.requests.length]).toEqual([1, 7]);
  expect(Math.abs(costUsd / served() - 1)).toBeLessThan(0.01);
  expect(bot.coder.prompts(1)[3]?.transcript).toContain("echo 'BROKEN'");
  expect(
    bot.slack
      .channel()
      .join('\n')
      .match(/goes on with bravo/g),
  ).toHaveLength(1);
  expect((await bot.say('cost 1')).text).toMatch(/estimate/);
});

test('with every account limited, nothing asks the provider, and work resumes at the reset, across a restart', async () => {
  const bot = await prepareBot({
    accounts: [ALPHA],
    stories: [1, 2].map((id) => ({ id, plan: commits(`${id}.txt`, 'done') })),
  });
  let reset = 0;
  const askedAt: number[] = [];
  bot.coder.hooks.intercept = ({ followsTool }) => {
    if (reset) askedAt.push(Date.now());
    else if (followsTool) {
      reset = inSeconds(12);
      return quotaUsedUp(reset);
    }
    return undefined;
  };
  await bot.start();
  await bot.say('start 1');
  await bot.announces('Work resumes by itself at');
  await bot.say('start 2');
  await bot.stop();
  await bot.start();

  await Promise.all([bot.reaches(1, 'done'), bot.reaches(2, 'done')]);

  expect(Math.min(...askedAt)).toBeGreaterThanOrEqual(reset * 1000);
  expect(await bot.story(1)).toMatchObject({ retries: 0 });
  expect(bot.coder.prompts(1)[1]?.transcript).toContain("echo 'done'");
  expect(
    bot.slack
      .channel()
      .join('\n')
      .match(/no account can be used/g),
  ).toHaveLength(1);
});

test('at the daily cap work waits without being stuck, and goes on when the cap is raised', async () => {
  const bot = await startBot({
    project: { daily_budget_usd: CALL_USD / 2 },
    stories: [{ id: 1, stage: 'current', plan: commits('a.txt', 'a') }],
  });

  await bot.announces('is used up');
  expect((await bot.say('status')).text).toContain("tomorrow's budget");
  expect([await bot.story(1), bot.coder.requests.length]).toMatchObject([
    { stage: 'current', status: null, retries: 0 },
    1,
  ]);

  bot.repo.write('.gangline/project.toml', 'daily_budget_usd = 5\n');
  await bot.reaches(1, 'done');
});
