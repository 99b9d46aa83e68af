import { DateTime } from 'luxon';

export const WARN_AT = 0.8;
/** The ledger counts in millionths of a dollar, and a cap that is missed by its rounding is reached all the same. */
const ROUNDING_USD = 1e-5;

export function hasReached(spent: number, cap: number): boolean {
  return spent >= cap - ROUNDING_USD;
}

export function dayAt(instant: number, zone: string): string {
  return DateTime.fromMillis(instant, { zone }).toFormat('yyyy-MM-dd');
}

export function nextDayAfter(instant: number, zone: string): number {
  return DateTime.fromMillis(instant, { zone }).endOf('day').toMillis() + 1;
}
