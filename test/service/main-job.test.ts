import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { commits } from '../support/coder.ts';
import { gangline, startBot } from '../support/service.ts';

test('a slash command becomes one tested commit, and the channel follows each stage in order', async () => {
  const plan = `${commits('greeting.txt', 'draft')} && ${commits('greeting.txt', 'hello')} && echo late > uncommitted.txt`;
  const bot = await startBot({ stories: [{ id: 42, name: 'Greet visitors', plan }, { id: 43 }] });

  expect((await bot.slash('start 42')).status).toBe(200);
  await bot.announces('merge → done');

  expect(bot.repo.gained()).toEqual(['Story 42: Greet visitors']);
  expect(bot.repo.git('log', '-1', '--format=%an %(trailers:key=Gangline-Story,valueonly)')).toBe(
    'Owner 42_story_sample',
  );
  expect([bot.repo.read('greeting.txt'), bot.repo.read('uncommitted.txt')]).toEqual(['hello\n', 'late\n']);
  expect(bot.repo.git('status', '--porcelain')).toBe('');
  expect(bot.gateRuns()).toEqual([bot.repo.git('rev-parse', 'main^{tree}')]);
  expect(
    bot.slack
      .channel()
      .join('\n')
      .match(/Greet visitors: \w+ → \w+/g),
  ).toEqual(
    ['backlog → current', 'current → qa', 'qa → merge', 'merge → done'].map((move) => `Greet visitors: ${move}`),
  );
  expect(bot.coder.prompts(42)[0]?.lastUserText).toContain('The body of story 42.');
  expect(bot.coder.prompts(43)).toEqual([]);
  expect((await bot.story(42)).costUsd).toBeGreaterThan(0);
  expect((await bot.say('cost')).text).toMatch(/\$\d/);

  await expect.poll(() => bot.repo.has(bot.storyPath(42, 'done'))).toBe(true);
  await expect.poll(() => existsSync(bot.worktree(42))).toBe(false);
  await expect.poll(() => bot.repo.git('for-each-ref', '--format=%(refname)')).toBe('refs/heads/main');
});

test('a failing gate goes back to the same session with its output, and the retry lands', async () => {
  const plan = ({ prompt }) => commits('sum.txt', prompt.includes('sum.txt:BROKEN') ? 'fixed' : 'BROKEN');
  const bot = await startBot({ stories: [{ id: 1, stage: 'current', plan }] });

  await bot.reaches(1, 'done');

  expect(bot.repo.onMain('sum.txt')).toBe('fixed');
  expect(bot.repo.gained()).toHaveLength(1);
  expect((await bot.story(1)).retries).toBe(1);
  expect(bot.coder.prompts(1)[1]?.transcript).toContain("echo 'BROKEN'");
  await bot.announces('Retry 1 of 2');
});

test('setup runs in the worktree and in the checkout for the gates, and what it leaves is not part of the change', async () => {
  const bot = await startBot({
    project: {
      pass_env: ['NOTES'],
      component: [
        { name: 'app', path: '.', setup: ['echo ready > installed'], teardown: ['pwd >> "$NOTES/torn-down"'] },
      ],
    },
    gate: 'test -e installed || exit 1',
    stories: [{ id: 1, stage: 'current', plan: 'cp installed copy.txt' }],
  });

  await bot.reaches(1, 'done');

  expect(bot.repo.git('diff', '--name-only', bot.repo.first, 'main')).toBe('copy.txt');
  await expect.poll(() => bot.repo.read('../notes/torn-down')?.trim().split('\n').length).toBe(2);
});

test("an agent's own prompt is filled in, and neither it nor the gate sees the bot's secrets", async () => {
  const agent = {
    name: 'writer',
    stage: 'coder',
    prompt: 'Do {{story_id}} from {{base_branch}} in {{worktree_path}}.',
  };
  const bot = await startBot({
    project: { agent: [agent] },
    gate: 'env > "$NOTES/gate-env"',
    stories: [{ id: 1, plan: 'env > env.txt' }],
  });

  await bot.say('start 1');
  await bot.reaches(1, 'done');

  expect(bot.coder.prompts(1)[0]?.lastUserText).toContain(`Do 1_story_sample from main in ${bot.worktree(1)}.`);
  expect(bot.repo.onMain('env.txt')).toContain('PATH=');
  expect(bot.repo.onMain('env.txt')).not.toContain('GANGLINE_DATA_DIR');
  expect(bot.repo.read('../notes/gate-env')).not.toMatch(/GANGLINE_DATA_DIR|made-up-key/);
});

test('gangline say prints the reply, and its exit code tells whether the command worked', async () => {
  const bot = await startBot({ stories: [{ id: 7, name: 'Paint the fence' }] });
  const say = (...args: string[]) =>
    gangline(['say', '--dir', bot.repo.dir, ...args], { cwd: bot.scratch, env: bot.env });

  expect(await say('status')).toMatchObject({ code: 0, stdout: expect.stringContaining('Paint the fence') });
  expect(await say('stauts')).toMatchObject({ code: 1, stdout: expect.stringContaining('status') });
  expect(JSON.parse((await say('--json', 'show', '7')).stdout)).toMatchObject({ ok: true });
  await bot.stop();
  expect(await say('status')).toMatchObject({ code: 1, stderr: expect.stringContaining('gangline serve') });
});

test('a timer starts its story, also when it fell due while the service was down', async () => {
  const bot = await startBot({ stories: [{ id: 1, plan: commits('one.txt', 'one') }, { id: 2 }] });
  await bot.say('timer 2 in 2s');
  await bot.say('timer cancel 2');
  await bot.say('timer 1 in 2s');
  await bot.kill();
  await bot.start();

  await bot.reaches(1, 'done');

  expect((await bot.story(2)).stage).toBe('backlog');
  expect(bot.coder.prompts(1)).toHaveLength(1);
});
