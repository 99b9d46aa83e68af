import type { Share, Spend } from './ledger-port.ts';

/** Totals are kept in whole millionths of a dollar, which add up exactly. */
export const MICROS_PER_USD = 1_000_000;

/** Adds up totals hashes, whose fields are described with the script that writes them. */
export function spendOf(totals: Record<string, string>[]): Spend {
  const sums = new Map<string, number>();
  for (const [field, amount] of totals.flatMap(Object.entries))
    sums.set(field, (sums.get(field) ?? 0) + Number(amount));

  function split(dimension: string): Share[] {
    const start = `micros:${dimension}:`;
    return [...sums]
      .filter(([field]) => field.startsWith(start))
      .map(([field, micros]) => ({ name: field.slice(start.length), usd: micros / MICROS_PER_USD }))
      .sort((a, b) => b.usd - a.usd || a.name.localeCompare(b.name, 'en', { numeric: true }));
  }

  return {
    usd: (sums.get('micros') ?? 0) / MICROS_PER_USD,
    estimatedUsd: (sums.get('estimatedMicros') ?? 0) / MICROS_PER_USD,
    byStory: split('story').map(({ name, usd }) => ({ id: Number(name), usd })),
    byAgent: split('agent'),
    byModel: split('model'),
    byAccount: split('account'),
  };
}
