import { chmodSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commits } from '../support/coder.ts';
import { API_TOKEN, prepareBot } from '../support/service.ts';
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
