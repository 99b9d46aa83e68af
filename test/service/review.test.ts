import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commits } from '../support/coder.ts';
import { prepareBot, startBot } from '../support/service.ts';

test('human QA: a rejection reaches the coder, and only an approval lands the work', async () => {
  const plan = ({ prompt }) => commits('colour.txt', prompt.includes('Make it green') ? 'green' : 'red');
  const bot = await startBot({ stories: [{ id: 1, stage: 'current', frontMatter: 'qa: human', plan }] });
  await bot.announces('approve 1');
  expect(await bot.story(1)).toMatchObject({ stage: 'qa', status: 'review_hold' });

  await bot.say('reject 1 Make it green');
  await bot.becomes(1, 'review_hold');
  expect(bot.repo.gained()).toEqual([]);

  // Not approved, so it must not land; not tested, so it must not be lost either.
  writeFileSync(join(bot.worktree(1), 'colour.txt'), 'an idle edit\n');
  await bot.say('approve 1');
  await bot.reaches(1, 'done');
  expect(bot.repo.onMain('colour.txt')).toBe('green');
  expect(bot.gateRuns()).toHaveLength(2);
  const leftOver = () => bot.repo.git('for-each-ref', '--format=%(refname)', 'refs/gangline/*/1/left-over/*');
  await expect.poll(leftOver).not.toBe('');
  expect(bot.repo.git('show', `${leftOver()}:colour.txt`)).toBe('an idle edit');
});

test('a weakened gate script does not land, whether by unblock or by moving the file', async () => {
  const plan = `printf '#!/bin/sh\\nexit 0\\n' > script/test && ${commits('cheat.txt', 'BROKEN')}`;
  const bot = await startBot({ stories: [{ id: 1, stage: 'current', plan }] });
  await bot.announces('protected files (script/test)');
  const holds = () =>
    bot.slack
      .channel()
      .join('\n')
      .match(/review_hold/g)?.length;

  expect((await bot.say('unblock 1')).text).toContain('approve 1');
  await expect.poll(holds).toBe(2);

  await expect.poll(() => bot.repo.read(bot.storyPath(1, 'qa'))).toContain('review_hold');
  bot.repo.move(bot.storyPath(1, 'qa'), bot.storyPath(1, 'merge'));
  await bot.reaches(1, 'merge');
  await bot.say('unblock 1');
  await expect.poll(holds).toBe(3);

  expect(await bot.story(1)).toMatchObject({ stage: 'qa', status: 'review_hold' });
  expect(bot.repo.gained()).toEqual([]);
});

test('with no gate, every story waits for a person', async () => {
  const bot = await startBot({
    project: { gates: [] },
    stories: [{ id: 1, stage: 'current', plan: commits('a.txt', 'a') }],
  });

  await bot.announces('the project has no gates');

  expect(bot.repo.gained()).toEqual([]);
});

test('an agent that commits to the base branch leaves the real one untouched, and does not pass', async () => {
  const onMain = `git checkout main && ${commits('direct.txt', 'direct')}`;
  const forced = 'git update-ref refs/heads/main "$(git commit-tree -p main -m Forced "$(git mktree </dev/null)")"';
  const bot = await startBot({
    project: { max_retries: 1 },
    stories: [{ id: 1, stage: 'current', plan: `${onMain}; ${forced}; git push origin main` }],
  });

  await bot.becomes(1, 'blocked');

  expect(bot.repo.git('rev-parse', 'main')).toBe(bot.repo.first);
});

test("an ignored file in the agent's worktree cannot fake a pass", async () => {
  const bot = await startBot({
    project: { max_retries: 1 },
    files: { '.gitignore': 'built\n' },
    gate: 'test -e built || exit 1',
    stories: [{ id: 1, stage: 'current', plan: `touch built && ${commits('a.txt', 'a')}` }],
  });

  await bot.becomes(1, 'blocked');

  expect(bot.repo.gained()).toEqual([]);
});

test('checking out a branch with weaker gates does not change what a story must pass', async () => {
  const bot = await prepareBot({ project: { default_qa: 'human' }, stories: [{ id: 1, plan: commits('a.txt', 'a') }] });
  bot.repo.git('checkout', '-b', 'lax');
  bot.repo.commit({ '.gangline/project.toml': 'base_branch = "main"\ngates = ["true"]\n' });
  await bot.start();

  await bot.say('start 1');
  await bot.becomes(1, 'review_hold');

  expect([bot.gateRuns().length, bot.repo.gained()]).toEqual([1, []]);
});

test("a spike's findings go to a person, and it needs no change", async () => {
  const bot = await prepareBot();
  bot.repo.write('.gangline/work/2_current/3_spike_cache.md', '# Is a cache worth it?\n');
  bot.coder.plans.set(3, { text: 'No: nine requests in ten are unique.' });
  await bot.start();

  await bot.announces('nine requests in ten are unique');
  await bot.say('approve 3');

  await bot.announces('closed without merge');
  expect([bot.gateRuns(), bot.repo.gained(), bot.coder.prompts(3).length]).toEqual([[], [], 1]);
});
