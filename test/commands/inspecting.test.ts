import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { trailersFor } from '../../src/pipeline/commits/trailers.ts';
import { noteActivity } from '../../src/pipeline/store/activity.ts';
import { useRedis } from '../support/redis.ts';
import { createRepository } from '../support/repository.ts';
import { createBot } from './bot.ts';

const redis = useRedis();

test("diff shows only the story's own change, and runs no diff driver", async () => {
  const bot = await createBot(await redis.database());
  const repo = createRepository(bot.root, {
    'a.txt': 'one\n',
    'old.md': 'Same\n',
    '.gitattributes': '*.txt diff=own\n',
  });
  repo.git('switch', '--create', 'work');
  repo.git('mv', 'old.md', 'né w.md');
  repo.git('commit', '--message', 'Rename');
  const commit = repo.commit({
    'a.txt': 'two\n',
    'logo.png': '\0',
    '.gangline/work/1_backlog/9_story_x.md': 'Board\n',
  });
  repo.git('switch', 'main');
  repo.commit({ 'later.txt': 'By hand\n' });
  for (const key of ['diff.external', 'diff.own.command', 'diff.own.textconv'])
    repo.git('config', key, 'touch ran; cat');
  await bot.add(1, 'Count', { work: { commit, base: repo.first, attempt: 1 } });

  const { text, file } = await bot.say('diff 1', { role: 'viewer' });
  expect(text).toContain('(not landed): 3 files, +1 −1\n• a.txt +1 −1\n• logo.png binary\n• old.md → né w.md +0 −0');
  expect(text).toMatch(/-one\s+\+two/);
  expect([file, repo.has('ran')]).toEqual([undefined, false]);
});

test('diff gives a long landed patch as a file, and says when there is none to give', async () => {
  const bot = await createBot(await redis.database());
  const repo = createRepository(bot.root);
  const landed = (commit: string) => ({ stage: 'done', ending: { kind: 'landed', commit } }) as const;
  await bot.add(1, 'Long', landed(repo.commit({ 'long.txt': 'line\n'.repeat(1000) })));
  await bot.add(2, 'Huge', landed(repo.commit({ 'huge.txt': '\n'.repeat(100_001) })));
  await bot.add(3, 'Rewritten', landed('1'.repeat(40)));
  await bot.add(4, 'Idea');

  const { text, file } = await bot.say('diff 1');
  expect(text).toMatch(/landed as \w{7}\): 1 file, \+1000 −0/);
  expect(file?.text.match(/^\+line$/gm)).toHaveLength(1000);
  expect((await bot.say('diff 2')).text).toContain('too long for chat. git diff');
  expect((await bot.say('diff 3')).text).toContain('no longer in this repository');
  expect((await bot.say('diff 4')).text).toContain('has no change');
});

test('git shows the branch, the base against its upstream, uncommitted files and landings', async () => {
  const bot = await createBot(await redis.database());
  const repo = createRepository(bot.root);
  expect((await bot.say('git')).text).toMatch(/on main, with nothing uncommitted.*no upstream/s);

  repo.git('branch', 'published');
  repo.git('branch', '--set-upstream-to=published');
  const landing = repo.commit({ 'a.txt': 'a' }, `Story 1: Dark theme\n\n${trailersFor('1_story_x', 'c0ffee')}`);
  repo.commit({ 'b.txt': 'b' }, 'Tidy up');
  repo.git('switch', '--create', 'mine');
  repo.write('a.txt', 'edited');
  const { text, data } = await bot.say('git');
  expect(text).toMatch(/on mine\..*Tidy up.*2 commits ahead of published and 0 behind.*M a\.txt.*Story 1: Dark theme/s);
  expect(data).toMatchObject({ landings: [{ commit: landing }] });

  bot.config.baseBranch = 'gone';
  expect((await bot.say('git')).text).toContain('does not exist');
});

test('log shows the newest output that fits', async () => {
  const db = await redis.database();
  const bot = await createBot(db);
  await bot.add(1, 'Busy');
  expect((await bot.say('log 1')).text).toContain('no recent output');
  for (const text of ['a'.repeat(2000), 'b'.repeat(2000)]) await noteActivity(db, 1, 'coder-1', text);
  await noteActivity(db, 1, 'gate', '3 passing');
  const { text } = await bot.say('log 1');
  expect(text).toMatch(/coder-1: b{2000}\n.* gate: 3 passing/);
  expect(text).not.toContain('aaa');
});

test('htop shows our own processes, without their arguments or environment', async () => {
  const bot = await createBot(await redis.database());
  const script = "process.title = 'npm hush-title'; console.log(); process.stdin.resume()";
  const child = spawn(process.execPath, ['-e', script, 'hush-argument'], { env: { KEY: 'hush-variable' } });
  onTestFinished(() => void child.kill());
  await once(child.stdout, 'data');
  await bot.addWorker('w1');

  const reply = await bot.say('htop');
  expect(reply.text).toMatch(new RegExp(`^Load \\d.*${child.pid} +\\d+% +[1-9]\\d*M .*w1 · idle`, 's'));
  const { processes } = reply.data as { processes: { pid: number; depth: number }[] };
  expect(processes[0]).toMatchObject({ pid: process.pid, depth: 0 });
  expect(processes.map(({ pid }) => pid)).not.toContain(process.ppid);
  expect(JSON.stringify(reply)).not.toContain('hush');
});
