import type { Tokens } from '../../cost/ledger-port.ts';
import { type Price, usdAt } from '../prices.ts';

const OPUS: Price = { input: 4, output: 20, cacheRead: 0.2, cacheWrite: 5 };

/** The first match counts. The CLI prices a model it does not know like the latest Opus, and so does this. */
const PRICES: [RegExp, Price][] = [
  [/haiku-4/, { input: 1, output: 5, cacheRead: 0.1, cacheWrite: 1.25 }],
  [/haiku/, { input: 0.1, output: 0.5, cacheRead: 0.01, cacheWrite: 0.125 }],
  [/sonnet-4/, { input: 3, output: 15, cacheRead: 0.3, cacheWrite: 3.75 }],
  [/sonnet-5(?!-\d)/, { input: 2, output: 10, cacheRead: 0.2, cacheWrite: 2.5 }],
  [/sonnet/, { input: 2, output: 10, cacheRead: 0.1, cacheWrite: 2.5 }],
  [/opus-(4|5(?!-\d))/, { input: 5, output: 25, cacheRead: 0.5, cacheWrite: 6.25 }],
  [/fable/, { input: 8, output: 40, cacheRead: 0.2, cacheWrite: 10 }],
];

export function estimateUsd(model: string, tokens: Tokens): number {
  return usdAt(PRICES.find(([family]) => family.test(model))?.[1] ?? OPUS, tokens);
}
