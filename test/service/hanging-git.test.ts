import { expect, test } from 'vitest';
import { commits } from '../support/coder.ts';
import { pauseAt, prepareBot } from '../support/service.ts';

test('while a landing hangs in a filter, commands answer and story files are read and written', async () => {
  const bot = await prepareBot({ stories: [{ id: 1, stage: 'current', plan: commits('a.txt', 'a') }] });
  bot.repo.write('.git/info/attributes', 'a.txt filter=slow\n');
  bot.repo.git('config', 'filter.slow.smudge', `${pauseAt(bot.notes, 'smudge')}; cat`);
  await bot.start();
  await bot.noted('smudge');

  bot.addStory({ id: 5 });
  expect((await bot.say('new Next')).text).toContain('6');
  expect((await bot.say('status')).text).toContain('Sample 1');
  expect((await bot.say('show 5')).text).toContain('The body of story 5.');
  await expect.poll(() => bot.repo.read('.gangline/work/1_backlog/6_story_next.md')).toContain('Next');

  bot.note('smudge-go');
  await bot.reaches(1, 'done');
});
