import { chmodSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commits } from '../support/coder.ts';
import { API_TOKEN, prepareBot, processesIn } from '../support/service.ts';
import { OWNER, STRANGER } from '../support/slack.ts';

const TOKEN = `ghp_${'a1B2'.repeat(9)}`;

test('secrets reach neither chat, the API nor a log, and the audit log says who did what', async () => {
  const bot = await prepareBot({ project: { max_retries: 1 }, gate: 'cat "$NOTES/leak"; exit 1' });
  const secret = bot.slack.config.signing_secret;
  const botFile = join(bot.repo.dir, '.gangline/bot.toml');
  bot.note('leak', `leaked ${TOKEN} here\n`);
  bot.addStory({ id: 1, name: `Rotate ${secret}`, plan: commits('a.txt', 'a') });
  chmodSync(botFile, 0o644);
  await bot.start();

  await bot.slack.slash(bot.url(), 'start 1', { user: STRANGER });
  await bot.slash('start 1');
  await bot.announces('leaked [redacted] here');
  await bot.say('stop 1');
  const answers = [await bot.say('show 1'), await bot.say('log 1'), await bot.api('/api/stories')];
  const metrics = await fetch(`${bot.url()}/metrics`, { headers: { authorization: `Bearer ${API_TOKEN}` } });
  expect([await metrics.text(), (await fetch(`${bot.url()}/metrics`)).status]).toEqual([
    expect.stringContaining('gangline_'),
    401,
  ]);
  await bot.stop();

  const file = (...path: string[]) => readFileSync(join(bot.dataDir(), ...path), 'utf8');
  const everything = JSON.stringify([answers, bot.slack.posts, bot.log(), file('audit.log')]);
  expect(everything).toContain('Rotate [redacted]');
  expect([everything.includes(secret), everything.includes(TOKEN)]).toEqual([false, false]);
  expect(file('logs/1/attempt-2.log')).toContain('leaked [redacted] here');
  expect(
    file('audit.log')
      .trim()
      .split('\n')
      .map((entry) => JSON.parse(entry)),
  ).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ who: STRANGER, result: 'refused' }),
      expect.objectContaining({ who: OWNER, from: 'slack CTEAM', action: 'start 1', result: 'done' }),
      expect.objectContaining({ from: 'the board', action: '#1: Added to backlog.' }),
    ]),
  );
  expect([botFile, bot.dataDir()].map((path) => statSync(path).mode & 0o077)).toEqual([0, 0]);
});

test('under a memory cap, a gate that prints 1 GB, one that never ends and input past each limit harm nothing', async () => {
  const gate = '[ ! -e loud.txt ] || head -c 1073741824 /dev/zero | tr "\\0" x';
  const bot = await prepareBot({
    gate,
    bot: { commands_per_minute: 2 },
    stories: [{ id: 1, stage: 'current', plan: commits('loud.txt', 'a') }],
  });
  Object.assign(bot.env, { NODE_OPTIONS: '--max-old-space-size=160' });
  bot.repo.write(bot.storyPath(8, 'backlog'), `---\nname: Deep\ndepends_on: ${'['.repeat(30_000)}\n---\n`);
  bot.repo.write(bot.storyPath(9, 'backlog'), 'x'.repeat(50_000_000));
  await bot.start();

  expect((await bot.slack.payload(bot.url(), { text: 'x'.repeat(5_000_000) })).status).toBe(413);
  for (const _ of [1, 2, 3]) await bot.slash('help');
  await expect.poll(() => bot.slack.privateReplies().at(-1)).toContain('commands_per_minute');
  await bot.announces('8_story_sample.md');
  await bot.announces('9_story_sample.md');
  await bot.reaches(1, 'done');
  const logs = join(bot.dataDir(), 'logs/1');
  expect(Math.max(...readdirSync(logs).map((name) => statSync(join(logs, name)).size))).toBeLessThan(17 * 1024 * 1024);

  bot.repo.commit({
    '.gangline/project.toml': `${bot.repo.read('.gangline/project.toml')}\ngate_timeout_secs = 1\ngates = ["sleep 9999"]\n`,
  });
  await expect.poll(bot.log).toContain('Reloaded');
  bot.addStory({ id: 2, stage: 'current', frontMatter: 'retry_count: 2', plan: commits('b.txt', 'b') });
  await bot.announces('did not end within 1 s');
  expect(processesIn(bot.scratch).filter(({ command }) => command.includes('9999'))).toEqual([]);
});
