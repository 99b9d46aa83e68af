import { dateAt } from '../../infra/time/wall-clock.ts';
import type { Ledger } from './ledger-port.ts';
import { dollars } from './money.ts';

const BAR_WIDTH = 12;

export interface DayTotal {
  /** As 2027-03-28, in the project's zone. */
  day: string;
  usd: number;
}

/** The totals of the last `count` days, ending with today. */
export function lastDays(
  ledger: Pick<Ledger, 'dayTotal'>,
  count: number,
  now: number,
  zone: string,
): Promise<DayTotal[]> {
  const days = Array.from({ length: count }, (_, index) => dateAt(now, zone).minus({ days: count - 1 - index }));
  return Promise.all(
    days.map((date) => date.toISODate() ?? '').map(async (day) => ({ day, usd: await ledger.dayTotal(day) })),
  );
}

/** A bar chart for a fixed-width font, narrow enough for a phone. */
export function drawTrend(days: DayTotal[]): string {
  const most = Math.max(...days.map(({ usd }) => usd));
  const width = Math.max(...days.map(({ usd }) => dollars(usd).length));
  const bar = (usd: number): string => (usd > 0 ? ` ${'█'.repeat(Math.ceil((usd / most) * BAR_WIDTH))}` : '');
  return days.map(({ day, usd }) => `${day} ${dollars(usd).padStart(width)}${bar(usd)}`).join('\n');
}
