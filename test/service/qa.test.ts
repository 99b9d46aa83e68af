import { expect, test } from 'vitest';
import { script, tool } from '../mcp/script.ts';
import { commits } from '../support/coder.ts';
import { prepareBot } from '../support/service.ts';

const stories = [{ id: 1, stage: 'current' as const, frontMatter: 'qa: agent' }];

test("a QA agent's rejection reaches the coder's session, its approval lands the story, and its edits are discarded", async () => {
  const bot = await prepareBot({ stories });
  const seenBy = script(bot, {
    coder: [[commits('colour.txt', 'red')], [commits('colour.txt', 'blue')]],
    qa: [
      [tool('reject_qa', { story_id: '1_story_sample', notes: 'The story asks for blue.' })],
      [
        `${commits('colour.txt', 'green')} && echo notes > review.txt && echo "edited-$(cat colour.txt)"`,
        tool('approve_qa'),
      ],
    ],
  });
  await bot.start();

  await bot.reaches(1, 'done');

  expect(bot.coder.prompts(1)[1]?.lastUserText).toContain('The story asks for blue.');
  expect(bot.coder.prompts(1)[1]?.transcript).toContain("echo 'red'");
  expect(seenBy('qa')).toContain('edited-green');
  expect([bot.repo.onMain('colour.txt'), bot.repo.onMain('review.txt')]).toEqual(['blue', undefined]);
  expect((await bot.story(1)).retries).toBe(1);
});

test('no verdict is never a pass: the QA agent is asked again, and then a person', async () => {
  const bot = await prepareBot({ stories, project: { max_retries: 1 } });
  script(bot, { coder: [[commits('colour.txt', 'red')]], qa: [[{ text: 'Overall: PASS' }], [{ text: 'Approved!' }]] });
  await bot.start();

  await bot.becomes(1, 'review_hold');

  await bot.announces('the QA agent gave no verdict');
  expect([bot.coder.prompts(1, 'qa').length, bot.repo.gained()]).toEqual([2, []]);
});
