import type { Spend, Tokens } from '../../agents/cost/ledger-port.ts';
import { dateAt } from '../../infra/time/wall-clock.ts';
import type { Period, SpendChart, SpendSeries, SpendShare } from './protocol.ts';
import type { BoardServices } from './services.ts';

const HOUR_MS = 3_600_000;
const MOST_SERIES = 6;
const DAYS = { '7d': 7, '30d': 30 };
/** Less than the ledger's smallest unit, so only a rounding error of floats. */
const ROUNDING_ERROR = 5e-7;

const sum = (amounts: number[]): number => amounts.reduce((total, amount) => total + amount, 0);

export function tokenCount(tokens: Tokens): number {
  return sum(Object.values(tokens));
}

/** Where each bar starts, and then where the last one ends. */
function edgesOf(period: Period, now: number, zone: string): number[] {
  if (period === '24h')
    return Array.from({ length: 25 }, (_, hour) => (Math.floor(now / HOUR_MS) - 23 + hour) * HOUR_MS);
  const days = DAYS[period];
  const first = dateAt(now, zone).minus({ days: days - 1 });
  return Array.from({ length: days + 1 }, (_, day) =>
    first.plus({ days: day }).setZone(zone, { keepLocalTime: true }).toMillis(),
  );
}

/** The largest spenders, and then all the rest as one. */
function seriesOf(bars: Spend[], split: (spend: Spend) => SpendShare[], rest: string): SpendSeries[] {
  const amountsOf = new Map<string, number[]>();
  for (const [index, bar] of bars.entries()) {
    for (const { name, usd } of split(bar)) {
      const amounts = amountsOf.get(name) ?? bars.map(() => 0);
      amounts[index] = usd;
      amountsOf.set(name, amounts);
    }
  }
  const largest = [...amountsOf]
    .map(([name, amounts]) => ({ name, amounts, usd: sum(amounts) }))
    .sort((a, b) => b.usd - a.usd)
    .slice(0, MOST_SERIES);
  const left = bars.map(({ usd }, index) => Math.max(0, usd - sum(largest.map(({ amounts }) => amounts[index] ?? 0))));
  return [...largest, { name: rest, amounts: left, usd: sum(left) }].filter(({ usd }) => usd > ROUNDING_ERROR);
}

/** Reads the ledger's hourly totals, so it costs the same however many runs there were. */
export async function readSpendChart(
  { ledger, pipeline, config }: Pick<BoardServices, 'ledger' | 'pipeline' | 'config'>,
  period: Period,
  now: number,
): Promise<SpendChart> {
  const edges = edgesOf(period, now, config().timezone);
  const starts = edges.slice(0, -1);
  // The ledger includes the hour in which a period ends.
  const bars = await Promise.all(starts.map((start, at) => ledger.spendSince(start, (edges[at + 1] ?? now) - HOUR_MS)));

  async function named(series: SpendSeries): Promise<SpendSeries> {
    const story = /^\d+$/.test(series.name) ? await pipeline.find(Number(series.name)) : undefined;
    if (!story) return series;
    return { ...series, name: `#${story.id} ${story.name}`, storyId: story.deleted ? undefined : story.id };
  }
  const stories = ({ byStory }: Spend): SpendShare[] => byStory.map(({ id, usd }) => ({ name: String(id), usd }));

  return {
    step: period === '24h' ? 'hour' : 'day',
    starts,
    usd: sum(bars.map(({ usd }) => usd)),
    subscriptionUsd: sum(bars.map(({ byBilling }) => byBilling.subscription)),
    tokens: sum(bars.map(({ tokens }) => tokenCount(tokens))),
    storyCount: new Set(bars.flatMap(({ byStory }) => byStory.map(({ id }) => id))).size,
    byStory: await Promise.all(seriesOf(bars, stories, 'Other stories and conversation').map(named)),
    byModel: seriesOf(bars, ({ byModel }) => byModel, 'Other models'),
    byAccount: seriesOf(bars, ({ byAccount }) => byAccount, 'Other accounts'),
  };
}
