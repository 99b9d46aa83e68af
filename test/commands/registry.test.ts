import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { commands } from '../../commands/registry.ts';
import { findCommand } from '../../commands/support/lookup.ts';
import { useRedis } from '../support/redis.ts';
import { createRepository } from '../support/repository.ts';
import { createBot } from './bot.ts';

const redis = useRedis();

test('case, spacing, prefixes, punctuation and the spelling of a number make no difference', async () => {
  const bot = await createBot(await redis.database());
  await bot.add(42, 'Dark theme');
  const expected = await bot.say('show 42');
  expect(expected.text).toContain('Text of Dark theme');

  const space = fc.string({ unit: fc.constantFrom(' ', '\t', '\u00a0', '\n'), minLength: 1, maxLength: 3 });
  const spelling = fc.tuple(
    fc.constantFrom('', ' ', '!', '/', '! '),
    fc.mixedCase(fc.constant('show')),
    space,
    fc.mixedCase(fc.constantFrom('42', '#42', '042', '42_story_dark_theme', '42_story_dark_theme.md')),
    fc.constantFrom('', '.', ' .', '. ', '?', '\r\n'),
  );
  await fc.assert(
    fc.asyncProperty(spelling, async (parts) => void expect(await bot.say(parts.join(''))).toEqual(expected)),
    { seed: 1, numRuns: 200 },
  );
  expect(await bot.say('`show 42`')).toEqual(expected);
});

test('no text causes an unexpected error, and no text lets a viewer change anything', async () => {
  const errors: string[] = [];
  const bot = await createBot(await redis.database(), { log: pino({}, { write: (entry) => void errors.push(entry) }) });
  createRepository(bot.root);
  await bot.add(1, 'Waiting');
  await bot.blocked(2, 'Stuck');
  const word = fc.oneof(
    fc.constantFrom(
      '1',
      '2',
      '#3',
      't1',
      '7d',
      'in',
      '2h',
      'day',
      '09:00',
      'status',
      'bug',
      '__proto__',
      '9'.repeat(30),
    ),
    fc.string({ unit: 'binary', maxLength: 6 }),
  );
  const texts = fc.oneof(
    fc.constantFrom('start 1', 'unblock 2', 'stop 2', 'timer 1 in 2h', 'timer every 2h status', 'new Thing'),
    fc
      .tuple(fc.constantFrom('', ...commands.map(({ name }) => name)), fc.array(word, { maxLength: 4 }))
      .map(([name, words]) => [name, ...words].join(' ')),
  );
  const sample = fc.sample(texts, { seed: 2, numRuns: 600 });
  const state = () => Promise.all([bot.pipeline.stories(), bot.timers.list(), bot.pipeline.isPaused()]);

  const before = await state();
  for (const text of sample) await bot.say(text, { role: 'viewer' });
  expect(await state()).toEqual(before);

  for (const text of sample) expect((await bot.say(text)).text, text).not.toBe('');
  expect(await state()).not.toEqual(before);
  expect(errors).toEqual([]);
});

test.each([
  ['stauts', 'Did you mean status?'],
  ['Unblok 42', 'Did you mean unblock 42?'],
  ['timers', 'Did you mean timer?'],
  ['how are you', 'help lists'],
  ['x'.repeat(100_000), 'help lists'],
  ['start', 'start N [AGENT], as in start 42'],
  ['show forty', 'I need a story number, not "forty".'],
  ['stop 1 2', 'I did not expect "2".'],
  ['reject 1', 'reject N REASON'],
  ['new bug', 'I need a title.'],
  ['cost 400d', 'a period from 1h to 90d'],
  ['timer', 'timer cancel N'],
  ['timer 1 soon', 'tomorrow 9am'],
  ['help recheks', 'Try help recheck.'],
  ['show 7', 'There is no story 7.'],
])('mistake %#: says how to put it right', async (text, hint) => {
  const bot = await createBot(await redis.database());
  expect(await bot.say(text)).toMatchObject({ ok: false, text: expect.stringContaining(hint) });
});

test('a viewer may read, and help offers only that', async () => {
  const bot = await createBot(await redis.database());
  await bot.add(1, 'Waiting');
  const view = (text: string) => bot.say(text, { role: 'viewer' });
  for (const text of ['status', 'status 1', 'show 1', 'cost', 'timer list']) expect((await view(text)).ok).toBe(true);
  expect(await view('timer 1 in 2h')).toMatchObject({ ok: false, text: expect.stringContaining('viewer') });
  expect((await view('help')).text).toContain('timer list');
  expect((await view('help')).text).not.toContain('timer cancel');
});

test('an unexpected error is logged under the id that the reply names', async () => {
  const logged: string[] = [];
  const db = await redis.database();
  const bot = await createBot(db, { log: pino({}, { write: (entry) => void logged.push(entry) }) });
  await db.redis.set(db.key('timer-records'), 'not a hash');

  const reply = await bot.say('timer list');
  const { errorId, err } = JSON.parse(logged.join(''));
  expect(err.message).toContain('WRONGTYPE');
  expect(reply).toMatchObject({ ok: false, text: expect.stringContaining(errorId) });
  expect(reply.text).not.toContain('WRONGTYPE');
});

test('without Redis a command is not answered, so that it can be run again', async () => {
  const db = await redis.database();
  const bot = await createBot(db);
  await db.close();
  await expect(bot.say('new Keep me')).rejects.toThrow('Connection is closed');
});

test('help and the manual give every usage, and every example parses as its own command', async () => {
  const bot = await createBot(await redis.database());
  const manual = readFileSync('docs/commands.md', 'utf8').replaceAll('\\|', '|');
  for (const command of commands) {
    expect(manual).toContain(`\`${command.usage}\``);
    expect((await bot.say('')).text).toContain(command.usage);
    for (const example of command.examples) {
      const found = findCommand(commands, example);
      expect(found?.command).toBe(command);
      expect(() => command.prepare(found?.rest ?? '')).not.toThrow();
      expect((await bot.say(`help ${command.name}`)).text).toContain(example);
    }
  }
});
