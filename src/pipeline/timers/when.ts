import { DateTime } from 'luxon';
import { UserError } from '../../infra/errors.ts';
import {
  DAY,
  normaliseTimeText,
  parseDuration,
  parseTimeOfDay,
  parseWeekday,
  type TimeOfDay,
} from '../../infra/time/time-words.ts';
import { dateAt, formatInstant, instantsAt, type WallClockInstant } from '../../infra/time/wall-clock.ts';

type Day = { daysAhead: number } | { weekday: number } | { date: string };

/** A time as a person wrote it, before the current time and the zone are applied. */
export type When = { afterMs: number } | { time: TimeOfDay; day?: Day };

const MAX_YEARS_AHEAD = 10;

function parseDay(word: string): Day | null {
  if (word === 'today') return { daysAhead: 0 };
  if (word === 'tomorrow') return { daysAhead: 1 };
  if (/^\d{4}-\d\d-\d\d$/.test(word)) return DateTime.fromISO(word, { zone: 'utc' }).isValid ? { date: word } : null;
  const weekday = parseWeekday(word);
  return weekday ? { weekday } : null;
}

export function parseWhen(text: string): When | null {
  const phrase = normaliseTimeText(text).replace(/(\d{4}-\d\d-\d\d)t(?=\d)/, '$1 ');
  const afterMs = parseDuration(phrase.replace(/^in /, ''));
  if (afterMs) return { afterMs };
  // A lone number could as well be minutes, or another story.
  if (/^\d+$/.test(phrase)) return null;

  const words = phrase.split(/,? /).filter((word) => !['at', 'on'].includes(word));
  const [first, last] = [parseDay(words[0] ?? ''), parseDay(words.at(-1) ?? '')];
  const time = parseTimeOfDay(words.slice(first ? 1 : 0, last && !first ? -1 : undefined).join(' '));
  const day = first ?? last;
  return time && (day ? { time, day } : { time });
}

/** The dates that a day may mean, soonest first. */
function candidateDates(day: Day | undefined, today: DateTime): DateTime[] {
  if (!day) return [today, today.plus({ days: 1 })];
  if ('date' in day) return [DateTime.fromISO(day.date, { zone: 'utc' })];
  if ('daysAhead' in day) return [today.plus({ days: day.daysAhead })];
  const days = (day.weekday - today.weekday + 7) % 7;
  return [today.plus({ days }), today.plus({ days: days + 7 })];
}

/** The first instant after `now` that fits. */
export function resolveWhen(when: When, now: number, zone: string): WallClockInstant {
  const candidates =
    'afterMs' in when
      ? [{ at: now + when.afterMs }]
      : candidateDates(when.day, dateAt(now, zone)).flatMap((date) => instantsAt(date, when.time, zone));
  const next = candidates.find(({ at }) => at > now);
  if (!next) throw new UserError(`That time is past: it is now ${formatInstant(now, zone)}. Name a later one.`);
  if (next.at - now > MAX_YEARS_AHEAD * 366 * DAY) {
    throw new UserError(`That is more than ${MAX_YEARS_AHEAD} years away. Name an earlier time.`);
  }
  return next;
}
