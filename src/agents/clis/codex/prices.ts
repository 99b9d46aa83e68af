import type { Tokens } from '../../cost/ledger-port.ts';
import { type Price, usdAt } from '../prices.ts';

const MOST_EXPENSIVE: Price = { input: 10, output: 50, cacheRead: 1, cacheWrite: 12.5 };

/** At the standard tier. A name matches in full, because a variant of a model may cost several times as much. */
const PRICES: [RegExp, Price][] = [
  [/^gpt-(5-codex|5\.1-codex(-max)?)$/, { input: 1.25, output: 10, cacheRead: 0.125, cacheWrite: 1.25 }],
  [/^gpt-5\.[23]-codex$/, { input: 1.75, output: 14, cacheRead: 0.175, cacheWrite: 1.75 }],
  [/^gpt-5\.4-mini$/, { input: 0.75, output: 4.5, cacheRead: 0.075, cacheWrite: 0.75 }],
  [/^gpt-5\.4$/, { input: 2.5, output: 15, cacheRead: 0.25, cacheWrite: 2.5 }],
  [/^gpt-5\.5$/, { input: 5, output: 30, cacheRead: 0.5, cacheWrite: 5 }],
  [/^gpt-6-luna$/, { input: 0.1, output: 0.5, cacheRead: 0.01, cacheWrite: 0.125 }],
  [/^gpt-6-sol$/, { input: 2, output: 10, cacheRead: 0.2, cacheWrite: 2.5 }],
  [/^gpt-6-astra$/, MOST_EXPENSIVE],
];

function priceOf(model: string): Price | undefined {
  const undated = model.replace(/-\d{4}-\d\d-\d\d$/, '');
  return PRICES.find(([name]) => name.test(undated))?.[1];
}

export function hasPrice(model: string): boolean {
  return priceOf(model) !== undefined;
}

/** An unknown model is priced like the most expensive one, so that the caps still stop it. */
export function estimateUsd(model: string, tokens: Tokens): number {
  return usdAt(priceOf(model) ?? MOST_EXPENSIVE, tokens);
}
