import { expect, test } from 'vitest';
import { createLineSplitter, createTail } from '../../../src/infra/process/output.ts';

test('an overlong line is cut, and the next is unharmed', () => {
  const lines: string[] = [];
  const splitter = createLineSplitter(5, (line) => lines.push(line));
  for (const chunk of ['abc', 'defgh', 'ij\r', '\nok\r', '\n']) splitter.add(chunk);
  splitter.flush();
  expect(lines).toEqual(['abcde', 'ok']);
});

test('a tail never starts in the middle of a character', () => {
  const tail = createTail(7);
  for (let count = 0; count < 20; count++) tail.add(Buffer.from('€'));
  expect(tail.text()).toBe('€€');
});
