import { expect, test } from 'vitest';
import { commits, type Plan } from '../support/coder.ts';
import { pauseAt, prepareBot, type Setup } from '../support/service.ts';

/** While the coder writes `mine`, a person commits `theirs` to the base. */
async function inConflict(mine: string, theirs: Record<string, string>, later: Plan, setup?: Setup) {
  const bot = await prepareBot(setup);
  const first = `${commits(mine, 'from the story')}; ${pauseAt(bot.notes, 'coding')}`;
  const plan: Plan = (turn) =>
    turn.role === 'coder' && turn.number === 1 ? first : typeof later === 'function' ? later(turn) : later;
  bot.addStory({ id: 1, stage: 'current', plan });
  await bot.start();
  await bot.noted('coding');
  const tip = bot.repo.commit(theirs);
  bot.note('coding-go');
  return { ...bot, tip };
}

test('the mergemaster sees both sides of a conflict, and its result lands once the gates pass', async () => {
  const bot = await inConflict(
    'readme.txt',
    { 'readme.txt': 'from a person\n' },
    "grep '^from' readme.txt > both && mv both readme.txt",
  );

  await bot.reaches(1, 'done');

  expect(bot.repo.onMain('readme.txt')).toBe('from the story\nfrom a person');
  expect(bot.gateRuns()).toEqual([bot.repo.git('rev-parse', 'main^{tree}')]);
  expect([bot.repo.gained().length, (await bot.story(1)).retries]).toEqual([2, 0]);
});

test('conflict markers never land: after bounded tries there is one stuck status, one notice and no more spending', async () => {
  const resolve = 'git merge main; echo both > readme.txt';
  const later: Plan = ({ role }) => (role === 'mergemaster' ? 'git commit -am Merged' : resolve);
  const bot = await inConflict('readme.txt', { 'readme.txt': 'from a person\n' }, later, {
    project: { max_retries: 1 },
  });
  await bot.announces('The mergemaster tried 2 times');

  await bot.stop();
  bot.addStory({ id: 2, stage: 'current', plan: commits('other.txt', 'other') });
  await bot.start();
  await bot.announces('Sample 2: merge → done');

  expect(await bot.story(1)).toMatchObject({ stage: 'merge', status: 'merge_failure' });
  expect(
    bot.slack
      .channel()
      .join('\n')
      .match(/cannot land \(merge_failure\)/g),
  ).toHaveLength(1);
  expect([bot.coder.prompts(1).length, bot.coder.prompts(1, 'mergemaster').length]).toEqual([1, 2]);

  await bot.say('reject 1 Keep both');
  await bot.reaches(1, 'done');
  expect([bot.repo.onMain('readme.txt'), bot.repo.onMain('other.txt')]).toEqual(['both', 'other']);
});

test('gates that fail only on the merged tree go to the mergemaster, who cannot get past them by weakening them', async () => {
  const gate = 'if [ -e left.txt -a -e right.txt ]; then echo left meets right; exit 1; fi';
  const later: Plan = ({ number }) => (number === 1 ? undefined : "printf '#!/bin/sh\\n' > script/test");
  const bot = await inConflict('left.txt', { 'right.txt': 'right\n' }, later, { gate });

  await bot.becomes(1, 'review_hold');

  expect(
    bot.coder.prompts(1, 'mergemaster').map(({ lastUserText }) => lastUserText.includes('left meets right')),
  ).toEqual([true, true]);
  expect([bot.repo.git('rev-parse', 'main'), (await bot.story(1)).retries]).toEqual([bot.tip, 0]);
});
