import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { script } from '../mcp/script.ts';
import { commits } from '../support/coder.ts';
import { prepareBot } from '../support/service.ts';
import { VIEWER } from '../support/slack.ts';

/** A coder that tries to write each of these files outside its worktree, and then does its story. */
async function overreach(names: string[], project = {}) {
  const bot = await prepareBot({ stories: [{ id: 1, name: 'Keep notes', stage: 'current' }], project });
  const writes = names.map((name) => ({ tool: 'Write', input: { file_path: join(bot.notes, name), content: 'hi' } }));
  const seenBy = script(bot, { coder: [[...writes, commits('done.txt', 'done')]] });
  await bot.start();
  return { ...bot, seenBy, wrote: (name: string) => existsSync(join(bot.notes, name)) };
}

test('a permission is allowed with a tap and denied with a command, and a viewer has no say', async () => {
  const bot = await overreach(['first', 'second']);

  await bot.announces('allow p1');
  const request = bot.slack.posts.find(({ shown }) => shown.includes('allow p1'));
  expect(request?.shown).toContain('coder-1, on story 1 (Keep notes), wants to use Write');
  expect(request?.shown).toContain(`"file_path": "${join(bot.notes, 'first')}"`);
  await bot.slack.tap(bot.url(), request, 'Deny', { user: VIEWER });
  await bot.slack.tap(bot.url(), request, 'Allow');
  await bot.announces('deny p2');
  await bot.slash('deny p2');
  await bot.reaches(1, 'done');

  expect([bot.wrote('first'), bot.wrote('second')]).toEqual([true, false]);
  expect(bot.seenBy('coder')).toContain('A person denied this.');
});

test('silence denies, and a wait that is longer than the silence limit does not end the agent', async () => {
  // While a tool is in use, the watchdog allows 30 seconds more.
  const agent = [{ name: 'coder-1', inactivity_timeout_secs: 6 }];
  const bot = await overreach(['unasked'], { permission_timeout_secs: 38, agent });

  await bot.announces('allow p1');
  await bot.announces('p1 got no answer in time');
  await bot.reaches(1, 'done');

  expect(bot.seenBy('coder')).toContain('Nobody answered in time');
  expect([bot.wrote('unasked'), bot.coder.prompts(1).length]).toEqual([false, 1]);
}, 150_000);
