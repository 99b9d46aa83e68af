import { DateTime } from 'luxon';

export const WARN_AT = 0.8;
/** The ledger rounds to millionths of a dollar. A cap that is missed only by that rounding counts as reached. */
const ROUNDING_USD = 1e-5;

export function hasReached(spent: number, cap: number): boolean {
  return spent >= cap - ROUNDING_USD;
}

/** In every zone, a day begins at a multiple of this. */
const QUARTER_HOUR = 15 * 60_000;

/** Cached, because every scheduling pass asks for today's date, and time zone look-ups are slow. */
let lastDay = { zone: '', quarter: 0, name: '' };

export function dayAt(instant: number, zone: string): string {
  const quarter = Math.floor(instant / QUARTER_HOUR);
  if (zone !== lastDay.zone || quarter !== lastDay.quarter)
    lastDay = { zone, quarter, name: DateTime.fromMillis(instant, { zone }).toFormat('yyyy-MM-dd') };
  return lastDay.name;
}

export function nextDayAfter(instant: number, zone: string): number {
  return DateTime.fromMillis(instant, { zone }).endOf('day').toMillis() + 1;
}
