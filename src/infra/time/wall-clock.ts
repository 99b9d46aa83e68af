import { DateTime } from 'luxon';
import type { TimeOfDay } from './time-words.ts';

/** Today's date in the zone, held in UTC so that adding days never meets a clock change. */
export function dateAt(instant: number, zone: string): DateTime {
  const { year, month, day } = DateTime.fromMillis(instant, { zone });
  return DateTime.utc(year, month, day);
}

export interface WallClockInstant {
  at: number;
  /** Set when a clock change makes the time of day not exist, or exist twice. */
  clockChange?: 'skipped' | 'repeated';
}

/**
 * The instants at which the zone's clocks show this time on this date, earliest first. A skipped time moves forward
 * with the clocks.
 */
export function instantsAt(date: DateTime, time: TimeOfDay, zone: string): WallClockInstant[] {
  const local = DateTime.fromObject({ year: date.year, month: date.month, day: date.day, ...time }, { zone });
  if (local.hour !== time.hour || local.minute !== time.minute) {
    return [{ at: local.toMillis(), clockChange: 'skipped' }];
  }
  const instants = local.getPossibleOffsets().map((each) => each.toMillis());
  if (instants.length === 1) return [{ at: local.toMillis() }];
  return instants.sort((a, b) => a - b).map((at) => ({ at, clockChange: 'repeated' }));
}

/** `Sun 2027-03-28 02:30 Europe/London`, with seconds if it has any, and the offset in an hour that happens twice. */
export function formatInstant(instant: number, zone: string): string {
  const local = DateTime.fromMillis(instant, { zone, locale: 'en-US' });
  const offset = local.getPossibleOffsets().length > 1 ? local.toFormat(" ('UTC'Z)") : '';
  return `${local.toFormat(`ccc yyyy-MM-dd HH:mm${local.second ? ':ss' : ''}`)} ${zone}${offset}`;
}

/** `28 Mar 02:30`, for lists that name their zone once. */
export function formatBriefly(instant: number, zone: string): string {
  return DateTime.fromMillis(instant, { zone, locale: 'en-US' }).toFormat('d LLL HH:mm');
}
