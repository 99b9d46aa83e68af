import type { NamedCost, Spend } from './ledger-port.ts';

/** Totals are kept in whole millionths of a dollar, which add up exactly. */
export const MICROS_PER_USD = 1_000_000;

/** Adds up totals hashes, whose fields are described with the script that writes them. */
export function spendOf(totals: Record<string, string>[]): Spend {
  const sums = new Map<string, number>();
  for (const [field, amount] of totals.flatMap(Object.entries))
    sums.set(field, (sums.get(field) ?? 0) + Number(amount));

  function split(dimension: string): NamedCost[] {
    const start = `micros:${dimension}:`;
    return [...sums]
      .filter(([field]) => field.startsWith(start))
      .map(([field, micros]) => ({ name: field.slice(start.length), usd: micros / MICROS_PER_USD }))
      .sort((a, b) => b.usd - a.usd || a.name.localeCompare(b.name, 'en', { numeric: true }));
  }

  const sum = (field: string): number => sums.get(field) ?? 0;
  const usdOf = (field: string): number => sum(field) / MICROS_PER_USD;
  return {
    usd: usdOf('micros'),
    estimatedUsd: usdOf('estimatedMicros'),
    tokens: { input: sum('input'), output: sum('output'), cacheRead: sum('cacheRead'), cacheWrite: sum('cacheWrite') },
    byBilling: {
      billed: usdOf('micros:billing:billed'),
      subscription: usdOf('micros:billing:subscription'),
      unpriced: usdOf('micros:billing:unpriced'),
    },
    unpriced: split('unpriced'),
    byStory: split('story').map(({ name, usd }) => ({ id: Number(name), usd })),
    byStage: split('stage'),
    byAgent: split('agent'),
    byModel: split('model'),
    byAccount: split('account'),
  };
}
