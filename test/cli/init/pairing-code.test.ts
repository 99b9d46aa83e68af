import { expect, test } from 'vitest';
import { CODE_LASTS_MS, createPairingCode } from '../../../cli/init/pairing-code.ts';

const GUESS = 'pair 0000-0000-0000';

test('a code works once, however a phone spells it, and other text is no try', () => {
  const code = createPairingCode();
  expect(code.command).toMatch(/^pair \w{4}-\w{4}-\w{4}$/);
  expect(code.command).not.toBe(createPairingCode().command);
  expect([code.judge('a', 'status'), code.judge('a', code.command.slice(5))]).toEqual([undefined, undefined]);
  expect(code.judge('a', code.command.slice(0, -1))).toBe('wrong');
  expect(code.judge('a', `${code.command}A`)).toBe('wrong');
  expect(code.judge('a', `\`${code.command.toLowerCase().replaceAll('-', '–')}\`.`)).toBe('right');
  expect(code.judge('b', code.command)).toBe('spent');
});

test('it expires', () => {
  let now = 0;
  const code = createPairingCode(() => now);
  now = CODE_LASTS_MS;
  expect(code.judge('a', code.command)).toBe('spent');
});

test('one guesser shuts out only themselves, and many void the code', () => {
  const code = createPairingCode();
  for (let guess = 0; guess < 100; guess++) code.judge('stranger', GUESS);
  expect([code.judge('stranger', code.command), code.judge('owner', code.command)]).toEqual(['wrong', 'right']);

  const besieged = createPairingCode();
  for (let guess = 0; guess < 20; guess++) besieged.judge(`stranger ${guess}`, GUESS);
  expect(besieged.judge('owner', besieged.command)).toBe('spent');
});
