import { expect, test } from 'vitest';
import { commits } from '../support/coder.ts';
import { pauseAt, prepareBot, startBot } from '../support/service.ts';

test('if the base moves while the gates run, the new tree is tested before it lands', async () => {
  const bot = await startBot({
    gate: pauseAt('$NOTES', 'gate'),
    stories: [{ id: 1, stage: 'current', plan: commits('story.txt', 'story') }],
  });
  await bot.noted('gate');
  bot.repo.commit({ 'person.txt': 'person\n' });
  bot.note('gate-go');

  await bot.reaches(1, 'done');

  expect(bot.repo.gained()).toEqual(['A change by hand', 'Story 1: Sample 1']);
  expect(bot.gateRuns()).toHaveLength(2);
  expect(bot.gateRuns()[1]).toBe(bot.repo.git('rev-parse', 'main^{tree}'));
});

test("the user's uncommitted edits survive: the story waits while they are in its way, and holds up nobody", async () => {
  const bot = await prepareBot({ files: { 'mine.txt': 'committed\n' } });
  bot.repo.write('readme.txt', 'half a thought\n');
  bot.repo.write('mine.txt', 'staged\n');
  bot.repo.git('add', 'mine.txt');
  bot.repo.git('config', 'merge.autoStash', 'true');
  bot.addStory({ id: 1, stage: 'current', plan: commits('readme.txt', 'from the story') });
  await bot.start();
  await bot.announces('uncommitted edits are in the way: readme.txt');

  bot.addStory({ id: 2, stage: 'current', plan: commits('other.txt', 'other') });
  await bot.reaches(2, 'done');
  expect(await bot.story(1)).toMatchObject({ stage: 'merge', status: null });
  expect(bot.repo.git('status', '--porcelain')).toBe('M  mine.txt\n M readme.txt');
  expect(bot.repo.read('readme.txt')).toBe('half a thought\n');

  bot.repo.write('readme.txt', 'Sample\n');
  await bot.reaches(1, 'done');
  expect([bot.repo.read('readme.txt'), bot.repo.read('mine.txt')]).toEqual(['from the story\n', 'staged\n']);
  expect(
    bot.slack
      .channel()
      .join('\n')
      .match(/in the way/g),
  ).toHaveLength(1);
});

test('stories that run together each land as one commit, and every tip of the base passed the gates', async () => {
  const ids = [1, 2, 3, 4];
  const bot = await startBot({ stories: ids.map((id) => ({ id, stage: 'current', plan: commits(`${id}.txt`, 'x') })) });

  for (const id of ids) await bot.reaches(id, 'done');

  expect(bot.repo.gained().sort()).toEqual(ids.map((id) => `Story ${id}: Sample ${id}`));
  expect(bot.gateRuns()).toEqual(expect.arrayContaining(bot.repo.tips()));
});
