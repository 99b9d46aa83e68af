import { expect, test } from 'vitest';
import { parseSkill } from '../../../src/agents/skills/skill-file.ts';
import { recordUse, storiesThatUsed } from '../../../src/agents/skills/usage.ts';
import type { Job } from '../../../src/pipeline/protocol/job.ts';
import { createSkillsFor } from '../../../src/worker/attempts/skills-prompt.ts';
import { createBot } from '../../commands/bot.ts';
import { useRedis } from '../../support/redis.ts';
import { createRepository, scratchFolder } from '../../support/repository.ts';
import { aConfig, aStory } from '../../support/stories.ts';

const redis = useRedis();

const file = (requires = '', body = 'Advice.') => `---\nrequires: {${requires}}\n---\n${body}`;

test('the best three whose requirements are met join the prompt, cut to size and counted once', async () => {
  const db = await redis.database();
  const worktree = createRepository(scratchFolder()).dir;
  const skills = Object.entries({
    'no-program': file('bins: [git, no-such-program]'),
    'no-file': file('files: [Cargo.toml]'),
    withheld: file('env: [SECRET]'),
    met: file('bins: [git], files: [readme.txt], env: [PASSED]'),
    long: file('', 'A line of advice.\n'.repeat(5000)),
    third: file(),
    fourth: file(),
  }).map(([name, text]) => parseSkill(text, `skills/${name}.md`));
  const skillsFor = createSkillsFor(db, { PATH: process.env.PATH, SECRET: 'x', PASSED: 'y' });
  const job = { story: aStory(), config: aConfig({ passEnv: ['PASSED'] }), skills } as Job;

  const prompt = await skillsFor(job, worktree);
  expect([...prompt.matchAll(/<skill name="(.*?)"/g)].map(([, name]) => name)).toEqual(['met', 'long', 'third']);
  expect(prompt).toContain('The whole is in skills/long.md');
  expect(prompt.length).toBeLessThan(9000);

  await skillsFor(job, worktree);
  await skillsFor({ ...job, story: aStory({ id: 2, briefing: { sessions: { coder: 'resumed' } } }) }, worktree);
  expect(await storiesThatUsed(db, 'met')).toEqual([1]);
  expect(await storiesThatUsed(db, 'fourth')).toEqual([]);
});

test('skills counts only outcomes, and a broken file shows there and in status', async () => {
  const db = await redis.database();
  const bot = await createBot(db);
  expect((await bot.say('skills')).text).toContain('.gangline/skills/');
  createRepository(bot.root, { '.gangline/skills/release.md': file(), '.gangline/skills/broken.md': '---\nname: x' });
  await bot.add(1, 'Under way', { stage: 'current' });
  await recordUse(db, 'release', 1);
  expect((await bot.say('skills')).text).toContain('release · used in 1 story · no outcome yet');

  await bot.add(2, 'Landed', { stage: 'archived', ending: { kind: 'landed', commit: 'abc' } });
  await bot.add(3, 'Closed', { stage: 'done', ending: { kind: 'closed' } });
  await bot.add(4, 'Answered', { stage: 'done', type: 'spike', ending: { kind: 'closed' } });
  await bot.blocked(5, 'Blocked');
  for (const id of [2, 3, 4, 5]) await recordUse(db, 'release', id);
  expect((await bot.say('skills')).text).toContain('used in 5 stories · 33% success (1 of 3 landed)');
  await bot.say('unblock 5');
  expect((await bot.say('skills')).text).toContain('50% success (1 of 2 landed)');

  for (const text of ['skills', 'status']) expect((await bot.say(text)).text).toContain('.gangline/skills/broken.md: ');
});
