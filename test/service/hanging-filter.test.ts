import { expect, test } from 'vitest';
import { smudgeWith } from '../pipeline/landing/support.ts';
import { type Bot, pauseAt, prepareBot, processesIn } from '../support/service.ts';

/** Two stories land together. Git has written the first one's file, and hangs on the second one's. */
async function botInMidLanding(env = {}) {
  const bot = await prepareBot();
  for (const [index, file] of ['readme.txt', 'z.bin'].entries()) {
    bot.repo.git('checkout', '-b', `feature/story-${index + 1}_story_sample`, 'main');
    bot.repo.commit({ [file]: 'story\n' });
    bot.addStory({ id: index + 1, stage: 'merge' });
  }
  bot.repo.git('checkout', 'main');
  Object.assign(bot.env, env);
  smudgeWith(bot.repo, `${pauseAt(bot.notes, 'filter')}; cat`);
  await bot.start();
  await bot.noted('filter');
  return bot;
}

const filters = (bot: Bot) => processesIn(bot.scratch).filter(({ command }) => command.includes('filter-go'));

async function expectBothLand(bot: Bot) {
  bot.note('filter-go');
  for (const id of [1, 2]) await bot.reaches(id, 'done');
  expect([bot.repo.gained().length, bot.repo.git('status', '--porcelain')]).toEqual([2, '']);
}

test('stop ends a landing whose filter hangs, and the rest of its train lands', async () => {
  const bot = await botInMidLanding();

  await bot.say('stop 2');

  await bot.reaches(2, 'backlog');
  expect(filters(bot)).toEqual([]);
  await bot.reaches(1, 'done');
  expect([bot.repo.gained(), bot.repo.git('status', '--porcelain')]).toEqual([['Story 1: Sample 1'], '']);
});

test('while a landing hangs, commands answer and /readyz names the merge lane, until stop ends it', async () => {
  const bot = await botInMidLanding({
    NODE_OPTIONS: `--import=${new URL('../support/clock-jump.mjs', import.meta.url)}`,
  });
  const readyz = async () => {
    const response = await fetch(`${bot.url()}/readyz`);
    return { status: response.status, down: (await response.json()).down };
  };
  await expect.poll(readyz).toEqual({ status: 200, down: [] });

  bot.note('a-minute-later');

  const detail = expect.stringContaining('such as a git filter');
  await expect.poll(readyz).toEqual({ status: 503, down: [{ name: 'The merge lane', detail }] });
  expect((await bot.say('new Next')).text).toContain('3');
  expect((await bot.say('status')).text).toContain('Sample 2');
  const landing = processesIn(bot.scratch).filter(({ command }) => /read-tree|filter-go/.test(command));
  expect(landing.map(({ command }) => command)).toContainEqual(expect.stringMatching(/^\S*git .*read-tree/));

  await bot.say('stop 2');

  await bot.reaches(2, 'backlog');
  expect(processesIn(bot.scratch).filter(({ pid }) => landing.some((each) => each.pid === pid))).toEqual([]);
  await expect.poll(readyz).toEqual({ status: 200, down: [] });
});

test('SIGTERM ends the filter and leaves the checkout as it was', async () => {
  const bot = await botInMidLanding();

  await bot.stop();

  expect([filters(bot), bot.repo.git('status', '--porcelain'), bot.repo.has('.git/index.lock')]).toEqual([
    [],
    '',
    false,
  ]);
  await bot.start();
  await expectBothLand(bot);
});

test('after SIGKILL, the next start ends the git that was left, and lands the stories', async () => {
  const bot = await botInMidLanding();
  await bot.kill();
  const orphans = filters(bot).map(({ pid }) => pid);
  expect(orphans).not.toEqual([]);

  await bot.start();

  await expect.poll(() => filters(bot).filter(({ pid }) => orphans.includes(pid))).toEqual([]);
  await expectBothLand(bot);
});
