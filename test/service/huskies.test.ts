import { expect, test } from 'vitest';
import { script, tool } from '../mcp/script.ts';
import { commits } from '../support/coder.ts';
import { pauseAt, prepareBot } from '../support/service.ts';

const agent = [
  { name: 'builder', stage: 'coder', prompt: 'Build {{story_id}} in {{worktree_path}}, off {{base_branch}}.' },
  {
    name: 'checker',
    stage: 'qa',
    prompt: "Open .huskies/work/3_qa/{{story_id}}.md. If the diff meets it, use approve_qa(story_id='{{story_id}}').",
  },
  {
    name: 'merger',
    stage: 'mergemaster',
    prompt: "Use merge_agent_work(story_id='{{story_id}}'). Where had_conflicts is set, settle them and use it again.",
  },
];

test("agents in huskies' manner take a story through its coder, QA and a conflict", async () => {
  const stories = [{ id: 1, stage: 'current' as const }];
  const bot = await prepareBot({ folder: '.huskies', stories, project: { default_qa: 'agent', agent } });
  const story_id = '1_story_sample';
  const merge = tool('merge_agent_work', { story_id });
  const review = [
    `cat .huskies/work/3_qa/${story_id}.md | tr a-z A-Z`,
    pauseAt(bot.notes, 'qa'),
    tool('approve_qa', { story_id }),
  ];
  const seenBy = script(bot, {
    coder: [[commits('readme.txt', 'from the story')]],
    // The second review is of the mergemaster's commit, which the first approval does not cover.
    qa: [review, review],
    mergemaster: [[merge, "grep '^from' readme.txt > both && mv both readme.txt && git commit -qam Settled", merge]],
  });
  await bot.start();
  await bot.noted('qa');
  bot.repo.commit({ 'readme.txt': 'from a person\n' });
  bot.note('qa-go');

  await bot.reaches(1, 'done');

  expect(bot.repo.onMain('readme.txt')).toBe('from the story\nfrom a person');
  expect(bot.gateRuns().at(-1)).toBe(bot.repo.git('rev-parse', 'main^{tree}'));
  expect(seenBy('coder')).toContain(`Build ${story_id} in ${bot.worktree(1)}, off main.`);
  expect(seenBy('qa')).toContain('THE BODY OF STORY 1.');
  expect(seenBy('mergemaster')).toMatch(/"had_conflicts": true[\s\S]*main is already merged/);
  expect(['coder', 'qa', 'mergemaster'].map((role) => bot.coder.prompts(1, role).length)).toEqual([1, 2, 1]);
});
