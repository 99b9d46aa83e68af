import type { Tokens } from '../cost/ledger-port.ts';

/** Dollars per million tokens. */
export type Price = Tokens;

export function usdAt(price: Price, tokens: Tokens): number {
  const kinds = ['input', 'output', 'cacheRead', 'cacheWrite'] as const;
  return kinds.reduce((sum, kind) => sum + tokens[kind] * price[kind], 0) / 1_000_000;
}
