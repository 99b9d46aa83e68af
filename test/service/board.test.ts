import { readFileSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commits } from '../support/coder.ts';
import { gangline, pauseAt, prepareBot, startBot } from '../support/service.ts';

test('files that are added, edited and moved by hand take effect, running or stopped', async () => {
  const bot = await startBot();
  bot.addStory({ id: 1, plan: commits('a.txt', 'a') });
  expect((await bot.say('show 1')).text).toContain('The body of story 1.');
  bot.addStory({ id: 1, name: 'Renamed', plan: commits('a.txt', 'a') });
  await expect.poll(() => bot.story(1)).toMatchObject({ name: 'Renamed' });

  await bot.stop();
  bot.repo.move(bot.storyPath(1, 'backlog'), bot.storyPath(1, 'current'));
  await bot.start();

  await bot.announces('Renamed: merge → done');
});

test('a story blocked in the older way waits until the key is removed from its file', async () => {
  const story = { id: 1, stage: 'current', plan: commits('a.txt', 'a') } as const;
  const bot = await startBot({ stories: [{ ...story, frontMatter: 'blocked: true' }] });
  expect(await bot.story(1)).toMatchObject({ status: 'blocked' });
  expect(bot.repo.read(bot.storyPath(1, 'current'))).toContain('blocked: true');

  bot.addStory(story);

  await bot.reaches(1, 'done');
});

test('a file keeps its encoding, line ends, comments and unknown keys through every rewrite', async () => {
  const bot = await prepareBot({ project: { max_retries: 1 } });
  const save = (extra: string) =>
    Buffer.from(`\ufeff---\r\nName: Café: open\r\n# mine\r\nowner: ops\r\n${extra}---\r\nBody\r\n`, 'utf16le');
  bot.repo.write('.gangline/work/1_backlog/5_bug_cafe.MD', save(''));
  await bot.start();

  await bot.say('start 5');
  await bot.becomes(5, 'blocked');

  const written = () => readFileSync(join(bot.repo.dir, '.gangline/work/2_current/5_bug_cafe.MD'), 'utf16le');
  await expect.poll(written).toContain('status: blocked\r\n');
  expect(written().replace(/(status|retry_count): \w+\r\n/g, '')).toBe(save('').toString('utf16le'));
  expect(await bot.story(5)).toMatchObject({ name: 'Café: open', type: 'bug' });
});

test('broken, duplicate and misnamed files are reported by name, keep their numbers and stop nothing else', async () => {
  const bot = await prepareBot({ stories: [{ id: 1, stage: 'current', plan: commits('a.txt', 'a') }, { id: 2 }] });
  bot.repo.write('.gangline/work/1_backlog/2_bug_twin.md', '# Twin\n');
  bot.repo.write('.gangline/work/1_backlog/9_story_broken.md', '---\nname: Broken\nqa: sometimes\n---\n');
  bot.repo.write('.gangline/work/1_backlog/idea.md', '# An idea\n');
  await bot.start();

  await bot.reaches(1, 'done');

  for (const name of ['2_bug_twin.md', '2_story_sample.md', '9_story_broken.md', 'idea.md']) {
    await bot.announces(name);
    expect((await bot.say('status')).text).toContain(name);
  }
  await bot.say('new Next');
  await expect.poll(() => bot.repo.read('.gangline/work/1_backlog/10_story_next.md')).toContain('Next');

  rmSync(join(bot.repo.dir, '.gangline/work/1_backlog/2_bug_twin.md'));
  await expect.poll(() => bot.story(2)).toMatchObject({ name: 'Sample 2' });
});

test('a missing file deletes nothing, and is written again when its story moves', async () => {
  const bot = await startBot({ stories: [{ id: 1, plan: commits('a.txt', 'a') }] });
  rmSync(join(bot.repo.dir, '.gangline/work'), { recursive: true });

  await bot.say('start 1');

  await expect.poll(() => bot.repo.read(bot.storyPath(1, 'done'))).toContain('The body of story 1.');
});

test('a file moved to done by hand stops its agent, and is shown as closed without merge', async () => {
  const bot = await prepareBot();
  bot.addStory({ id: 1, stage: 'current', plan: `${commits('a.txt', 'a')}; ${pauseAt(bot.notes, 'coding')}` });
  await bot.start();
  await bot.noted('coding');

  bot.repo.move(bot.storyPath(1, 'current'), bot.storyPath(1, 'done'));

  await bot.announces('closed without merge');
  await expect.poll(() => bot.repo.git('for-each-ref', 'refs/gangline')).toContain('/1/attempts/1');
  expect(bot.repo.gained()).toEqual([]);
  expect((await bot.say('status')).text).toContain('closed without merge');
});

test('a chain of three stories runs in order, each from a base that holds the one before', async () => {
  const bot = await startBot({
    stories: [
      { id: 1, plan: commits('a.txt', 'from one') },
      { id: 2, stage: 'current', frontMatter: 'depends_on: [1]', plan: 'cp a.txt b.txt' },
      { id: 3, stage: 'current', frontMatter: 'depends_on: [2]', plan: 'cp b.txt c.txt' },
    ],
  });
  expect((await bot.say('status 3')).text).toContain('story 2');

  await bot.say('start 1');
  await bot.reaches(3, 'done');

  expect([bot.repo.onMain('c.txt'), bot.coder.prompts(2).length, bot.coder.prompts(3).length]).toEqual([
    'from one',
    1,
    1,
  ]);
});

test('a story that has been done for four hours is archived', async () => {
  const bot = await prepareBot({ stories: [1, 2].map((id) => ({ id, stage: 'done' })) });
  const longAgo = new Date(Date.now() - 5 * 3600_000);
  utimesSync(join(bot.repo.dir, bot.storyPath(1, 'done')), longAgo, longAgo);
  await bot.start();

  await expect.poll(() => bot.repo.has(bot.storyPath(1, 'archived'))).toBe(true);

  expect((await bot.api('/api/stories')).stories).toMatchObject([{ id: 2 }]);
  expect((await bot.api('/api/stories?stage=archived')).stories).toMatchObject([{ id: 1 }]);
});

test('a board that git tracks is committed by itself, is no part of a story, and is not read on another branch', async () => {
  const [backlog, done] = ['1_backlog', '5_done'].map((stage) => `.huskies/work/${stage}/1_story_tracked.md`) as [
    string,
    string,
  ];
  const bot = await prepareBot({
    folder: '.huskies',
    gate: 'test ! -e .huskies/work || exit 1',
    files: {
      '.huskies/.gitignore': 'bot.toml\nwork/2_current/\nwork/3_qa/\nwork/4_merge/\n',
      [backlog]: '# Tracked\n',
    },
  });
  bot.coder.plans.set(1, `echo ticked >> ${backlog}; ${commits('a.txt', 'a')}`);
  bot.repo.git('branch', 'old');
  bot.repo.write('mine.txt', 'staged\n');
  bot.repo.git('add', 'mine.txt');
  await bot.start();

  await bot.say('start 1');
  await expect.poll(() => bot.repo.onMain(done)).toBe('# Tracked');

  expect(bot.repo.git('log', '--grep=Gangline-Story', '--format=', '--name-only')).toBe('a.txt');
  expect(bot.repo.git('status', '--porcelain')).toBe('A  mine.txt');

  bot.repo.git('checkout', 'old');
  await bot.say('new Made elsewhere');
  await bot.announces('until main is checked out again');
  expect((await bot.story(1)).stage).toBe('done');
  bot.repo.git('checkout', 'main');
  await expect
    .poll(() => bot.repo.onMain('.huskies/work/1_backlog/2_story_made_elsewhere.md'))
    .toContain('Made elsewhere');
  expect((await bot.story(1)).stage).toBe('done');
});

test('project.toml is reloaded on save; a broken edit is reported and changes nothing', async () => {
  const bot = await startBot({
    project: { max_coders: 0 },
    stories: [{ id: 1, stage: 'current', plan: commits('a.txt', 'a') }],
  });

  bot.repo.write('.gangline/project.toml', 'max_codres = 1\n');
  await bot.announces('max_coders');
  expect((await bot.say('status')).text).toMatch(/max_codres[\s\S]*a free coder/);

  bot.repo.write('.gangline/project.toml', 'max_coders = 1\n');
  await bot.reaches(1, 'done');
  expect((await bot.say('status')).text).not.toContain('max_codres');
});

test('a bad configuration or bad usage exits 2, and names the fix', async () => {
  const bot = await prepareBot({ project: { base_branch: 'trunk' } });
  const run = (...args: string[]) => gangline(args, { cwd: bot.repo.dir, env: bot.env });

  expect(await run('serve')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/project\.toml.*base_branch.*main/),
  });
  expect(await run('serv')).toMatchObject({ code: 2, stderr: expect.stringContaining('serve') });
  expect(await run('serve', bot.notes)).toMatchObject({ code: 2, stderr: expect.stringContaining('git init') });
});
