import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openGit } from '../../../src/infra/git/git.ts';
import { markProject } from '../../../src/infra/git/project-ref.ts';
import { readKeys } from '../../../src/maintenance/backup/keys.ts';
import { CURRENT_FORMAT } from '../../../src/maintenance/migrations/list.ts';
import { commits } from '../../support/coder.ts';
import { useRedis } from '../../support/redis.ts';
import { gangline, pauseAt, startBot } from '../../support/service.ts';
import { FIXTURE, newMachine } from './support.ts';

const redis = useRedis();
const NEWER = CURRENT_FORMAT + 1;

test('a backup taken in mid-story restores here without a second landing, and goes on in a fresh clone', async () => {
  const bot = await startBot({
    stories: [{ id: 1, stage: 'current', plan: commits('one.txt', 'one') }, { id: 2 }],
    gate: pauseAt('$NOTES', 'gate'),
  });
  const { repo, scratch, env } = bot;
  const run = (command: string) => gangline([command, 'saved', '--dir', repo.dir], { cwd: scratch, env });
  await bot.noted('gate');
  await bot.say('timer 2 in 2h');
  const { costUsd } = await bot.story(1);
  repo.git('clone', '--no-local', repo.dir, join(scratch, 'clone'));

  expect(await run('backup')).toMatchObject({ code: 0, stdout: expect.stringContaining('Saved 2 stories') });
  expect(await run('restore')).toMatchObject({ code: 1, stderr: expect.stringContaining('already served') });
  bot.note('gate-go');
  await bot.announces('Landed as');
  await bot.stop();

  expect((await run('restore')).stdout).toContain('Story 1 has landed since');
  await bot.start();
  await expect.poll(() => repo.has(bot.storyPath(1, 'done'))).toBe(true);
  expect(await bot.story(1)).toMatchObject({ stage: 'done', costUsd });
  expect(repo.gained()).toHaveLength(1);
  await bot.stop();
  expect(bot.slack.channel().filter((text) => text.includes('Landed as'))).toHaveLength(1);

  const botToml = repo.read('.gangline/bot.toml') ?? '';
  for (const folder of [repo.dir, env.GANGLINE_DATA_DIR]) rmSync(folder, { recursive: true });
  renameSync(join(scratch, 'clone'), repo.dir);
  repo.write('.gangline/bot.toml', botToml);
  expect(await run('restore')).toMatchObject({ code: 0, stderr: '' });
  await bot.start();
  await bot.reaches(1, 'done');
  expect([repo.gained().length, repo.onMain('one.txt'), bot.coder.prompts(1).length]).toEqual([1, 'one', 1]);
  expect(await bot.story(1)).toMatchObject({ costUsd, retries: 0 });
  expect((await bot.say('timer list')).text).toContain('Sample 2');
});

test('no command touches a store of a newer format', async () => {
  const { repo, env, id, db, file, backup, restore } = await newMachine(redis);
  repo.write('.gangline/bot.toml', `redis_url = "${redis.url()}"\n[server]\nport = 0\n`);
  await markProject(openGit(repo.dir), id, 'main');
  await db.redis.mset(db.key('format'), NEWER, db.key('stories'), 'in a shape of the future');
  const before = await readKeys(db);

  for (const args of [['serve'], ['worker', '--redis-url', redis.url(), '--repo', repo.dir]]) {
    const { code, stderr } = await gangline(args, { cwd: repo.dir, env });
    expect([code, stderr]).toEqual([1, expect.stringContaining(`is in format ${NEWER}`)]);
  }
  await expect(backup(file)).rejects.toThrow(`is in format ${NEWER}`);
  await expect(restore(FIXTURE)).rejects.toThrow(`is in format ${NEWER}`);
  expect(await readKeys(db)).toEqual(before);
  expect(await db.redis.keys(db.key('*'))).toHaveLength(2);
});
