import { expect, test } from 'vitest';
import { dollars } from '../../../src/agents/cost/money.ts';

test.each([
  [0, '$0.00'],
  [-0, '$0.00'],
  [0.000001, '<$0.01'],
  [0.004999, '<$0.01'],
  [0.005, '$0.01'],
  [0.06, '$0.06'],
  [0.1 + 0.2, '$0.30'],
  [1234567.5, '$1,234,567.50'],
])('%d reads %s', (usd, text) => {
  expect(dollars(usd)).toBe(text);
});
