import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { mountDisk } from '../chaos/disk.ts';
import { commits } from '../support/coder.ts';
import { type Bot, pauseAt, prepareBot, processesIn, startBot } from '../support/service.ts';

async function expectLandedWith(bot: Bot, runs: number) {
  await bot.reaches(1, 'done');
  expect([(await bot.story(1)).retries, bot.coder.prompts(1).length]).toEqual([0, runs]);
}

test('after the data folder is moved, a story goes on with one run, and keeps edits that were never saved', async () => {
  const bot = await startBot({ project: { max_retries: 1 }, stories: [{ id: 1, stage: 'current' }] });
  await bot.becomes(1, 'blocked');
  await bot.stop();
  writeFileSync(join(bot.worktree(1), 'draft.txt'), 'draft\n');
  const moved = join(bot.scratch, 'moved');
  renameSync(bot.env.GANGLINE_DATA_DIR, moved);
  bot.env.GANGLINE_DATA_DIR = moved;
  bot.coder.plans.set(1, commits('a.txt', 'a'));
  await bot.start();

  await bot.say('unblock 1');

  await expectLandedWith(bot, 3);
  expect([bot.repo.onMain('a.txt'), bot.repo.onMain('draft.txt')]).toEqual(['a', 'draft']);
});

test('no agent starts while the repository takes no work', async () => {
  const bot = await prepareBot({ stories: [{ id: 1, stage: 'current', plan: commits('a.txt', 'a') }] });
  bot.repo.git('update-ref', 'refs/gangline', 'main');
  await bot.start();

  await bot.announces('The worker failed');

  expect(bot.coder.requests).toEqual([]);
});

test('a finished agent is not paid again: not after a failed save, nor after a block that names its fix', async () => {
  const bot = await startBot({ stories: [{ id: 1, plan: commits('a.txt', 'a') }] });
  bot.repo.write(`.git/refs/gangline/${basename(bot.dataDir())}/1/attempts/1.lock`, '');
  bot.coder.hooks.afterTool = () => {
    bot.repo.git('branch', '--move', 'main', 'elsewhere');
    return { text: 'Finished.' };
  };
  await bot.say('start 1');

  await bot.becomes(1, 'blocked');
  await bot.announces('correct base_branch');
  bot.repo.git('branch', '--move', 'elsewhere', 'main');
  await bot.say('unblock 1');

  await expectLandedWith(bot, 1);
});

test('the work of an agent that wrecked its git folder lands without a second run', async () => {
  const plan = 'echo a > a.txt; find "$(git rev-parse --git-common-dir)" -mindepth 1 -delete';
  const bot = await startBot({ stories: [{ id: 1, stage: 'current', plan }] });

  await expectLandedWith(bot, 1);

  expect(bot.repo.onMain('a.txt')).toBe('a');
});

test('a full disk in a gate spends no retry and starts no agent', async ({ skip }) => {
  const bot = await startBot({
    gate: 'if [ -e "$NOTES/fill" ]; then cat /dev/zero > ballast; exit 1; fi',
    stories: [{ id: 1, plan: commits('a.txt', 'a') }],
  });
  if (!mountDisk(join(bot.dataDir(), 'gates'))) skip();
  bot.note('fill');
  await bot.say('start 1');

  await bot.announces('The disk is full');
  expect(await bot.story(1)).toMatchObject({ stage: 'qa' });
  rmSync(join(bot.notes, 'fill'));

  await expectLandedWith(bot, 1);
});

test('stop ends a fetch that hangs', async () => {
  const bot = await startBot({ stories: [{ id: 1 }] });
  bot.repo.git('clone', '--bare', '.', join(bot.dataDir(), 'mirror.git'));
  bot.repo.commit({ 'new.txt': 'new\n' });
  bot.repo.write('../hang', `#!/bin/sh\n${pauseAt(bot.notes, 'fetch')}\n`);
  writeFileSync(join(bot.env.HOME, '.gitconfig'), `[uploadpack]\npackObjectsHook = ${bot.scratch}/hang\n`);
  const hanging = () => processesIn(bot.scratch).filter(({ command }) => command.includes('/hang'));
  await bot.say('start 1');
  await bot.noted('fetch');
  expect(hanging()).not.toEqual([]);

  await bot.say('stop 1');

  await expect.poll(hanging).toEqual([]);
});

test('a story lands a file whose name is not UTF-8, and leaves out such a file that setup made', async () => {
  const bot = await startBot({
    project: { component: [{ name: 'app', setup: [`touch "$(printf 'made\\351')"`] }] },
    stories: [{ id: 1, stage: 'current', plan: `echo a > "$(printf 'caf\\351.txt')"` }],
  });

  await expectLandedWith(bot, 1);

  expect(bot.repo.git('show', '--format=', '--name-only', 'main')).toBe('"caf\\351.txt"');
});
