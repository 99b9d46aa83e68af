import fc from 'fast-check';
import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { UserError } from '../../../src/infra/errors.ts';
import { DAY, formatExactDuration, formatTimeOfDay, HOUR, parseDuration } from '../../../src/infra/time/time-words.ts';
import { formatInstant } from '../../../src/infra/time/wall-clock.ts';
import { describeSchedule, nextTick, parseRecurrence } from '../../../src/pipeline/timers/recurrence.ts';
import { parseWhen, resolveWhen } from '../../../src/pipeline/timers/when.ts';

const LONDON = 'Europe/London';
const WEDNESDAY_TEN = Date.parse('2027-06-16T10:00+01:00');

function resolve(text: string, now = WEDNESDAY_TEN, zone = LONDON) {
  const when = parseWhen(text);
  if (!when) throw new Error(`"${text}" did not parse`);
  return resolveWhen(when, now, zone);
}

test.each([
  ['14:30', 'Wed 2027-06-16 14:30'],
  ['2:30pm', 'Wed 2027-06-16 14:30'],
  ['9.30 P.M.', 'Wed 2027-06-16 21:30'],
  ['10:00', 'Thu 2027-06-17 10:00'],
  ['at 9', 'Thu 2027-06-17 09:00'],
  ['noon', 'Wed 2027-06-16 12:00'],
  ['12pm', 'Wed 2027-06-16 12:00'],
  ['12am', 'Thu 2027-06-17 00:00'],
  ['Tomorrow at 11am.', 'Thu 2027-06-17 11:00'],
  ['11am tomorrow', 'Thu 2027-06-17 11:00'],
  ['on Monday, 9am', 'Mon 2027-06-21 09:00'],
  ['wed 11:00', 'Wed 2027-06-16 11:00'],
  ['wednesday 9am', 'Wed 2027-06-23 09:00'],
  ['2028-02-29T07:05', 'Tue 2028-02-29 07:05'],
  ['in 90s', 'Wed 2027-06-16 10:01:30'],
  ['in 1h30m', 'Wed 2027-06-16 11:30'],
  ['in 1.5 hours', 'Wed 2027-06-16 11:30'],
  ['in an hour and 5 minutes', 'Wed 2027-06-16 11:05'],
  ['2d', 'Fri 2027-06-18 10:00'],
])('%s is %s', (text, expected) => {
  expect(formatInstant(resolve(text).at, LONDON)).toBe(`${expected} ${LONDON}`);
});

test.each([
  ...['', '9', 'in 5', 'in 0s', 'in -1h', 'in 2 months', '24:00', '9:60', '13pm', '0am', 'tomorrow'],
  ...['2027-02-30 09:00', 'monday 9am tomorrow', '9am UTC'],
])('"%s" is no time', (text) => {
  expect(parseWhen(text)).toBeNull();
});

test('a named day that is past is refused, not moved', () => {
  expect(() => resolve('today 9am')).toThrow('is past');
});

test('a repeated time means the first showing that is still to come', () => {
  expect(resolve('01:30', Date.parse('2027-10-31T00:00Z')).at).toBe(Date.parse('2027-10-31T00:30Z'));
  expect(resolve('01:30', Date.parse('2027-10-31T00:45Z')).at).toBe(Date.parse('2027-10-31T01:30Z'));
});

test.each([
  ['day 09:00', 'every day at 09:00'],
  ['Weekdays at 9am', 'every weekday at 09:00'],
  ['sat and sun noon', 'every weekend at 12:00'],
  ['thursday, monday 5.30pm', 'every Monday, Thursday at 17:30'],
  ['90 minutes', 'every 1h 30m'],
  ['hour', 'every 1h'],
  ['day', null],
  ['someday 09:00', null],
  ['monday 25:00', null],
])('every %s is %s', (text, expected) => {
  const recurrence = parseRecurrence(text);
  expect(recurrence && describeSchedule({ ...recurrence, since: 0, zone: LONDON })).toBe(expected);
});

// The days before clocks change: by an hour, by half an hour, at midnight, and just before it.
const eves = fc.constantFrom(
  [LONDON, '2027-03-27'],
  [LONDON, '2027-10-30'],
  ['America/New_York', '2027-03-13'],
  ['America/New_York', '2027-11-06'],
  ['Australia/Lord_Howe', '2027-04-03'],
  ['Australia/Lord_Howe', '2027-10-02'],
  ['America/Santiago', '2027-04-03'],
  ['America/Santiago', '2027-09-04'],
  ['America/Nuuk', '2027-03-26'],
);
const times = fc.record({ hour: fc.oneof(fc.constantFrom(23, 0, 1, 2), fc.nat(23)), minute: fc.nat(59) });
const options = { seed: 3, numRuns: 300 };

test('a time of day is the next time the clocks show it, or would have', () => {
  const property = fc.property(eves, times, fc.nat(2 * DAY), ([zone, eve], time, offset) => {
    const now = DateTime.fromISO(eve, { zone }).toMillis() + offset;
    const { at, clockChange } = resolve(formatTimeOfDay(time), now, zone);
    expect(at).toBeGreaterThan(now);
    expect(at - now).toBeLessThanOrEqual(25 * HOUR);
    const shown = DateTime.fromMillis(at, { zone }).toFormat('HH:mm');
    expect(shown === formatTimeOfDay(time)).toBe(clockChange !== 'skipped');
  });
  fc.assert(property, options);
});

test('a daily schedule ticks once a day across a clock change', () => {
  const property = fc.property(eves, times, ([zone, eve], time) => {
    const schedule = { weekdays: [1, 2, 3, 4, 5, 6, 7], time, zone, since: 0 };
    let tick = nextTick(schedule, Date.parse(eve) - 2 * DAY);
    for (let day = 0; day < 5; day++) {
      const next = nextTick(schedule, tick);
      expect(Math.abs(next - tick - DAY)).toBeLessThanOrEqual(HOUR);
      expect(nextTick(schedule, next - 1)).toBe(next);
      tick = next;
    }
    expect(DateTime.fromMillis(tick, { zone }).toFormat('HH:mm')).toBe(formatTimeOfDay(time));
  });
  fc.assert(property, options);
});

test('a duration reads back as written', () => {
  const property = fc.property(fc.integer({ min: 1, max: 1e8 }), (seconds) => {
    expect(parseDuration(formatExactDuration(seconds * 1000))).toBe(seconds * 1000);
  });
  fc.assert(property, options);
});

test('any text gives a future instant, a refusal or nothing', () => {
  const token = fc.oneof(
    fc.constantFrom('in', 'at', 'today', 'fri', 'day', 'noon', '9', '9:30', 'pm', '2h', '999999999w', '0000-01-01'),
    fc.string({ maxLength: 4 }),
  );
  let resolved = 0;
  const property = fc.property(fc.array(token, { maxLength: 3 }), (tokens) => {
    const [when, recurrence] = [parseWhen(tokens.join(' ')), parseRecurrence(tokens.join(' '))];
    if (recurrence) expect(nextTick({ ...recurrence, since: 0, zone: LONDON }, DAY)).toBeGreaterThan(DAY);
    if (!when) return;
    try {
      expect(resolveWhen(when, WEDNESDAY_TEN, LONDON).at).toBeGreaterThan(WEDNESDAY_TEN);
      resolved++;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
  });
  fc.assert(property, { seed: 4, numRuns: 5000 });
  expect(resolved).toBeGreaterThan(50);
});
