export interface TimeOfDay {
  hour: number;
  minute: number;
}

const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const WEEKDAYS = ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'];

const UNITS = [
  { spelling: /^(w|weeks?)$/, ms: 7 * DAY },
  { spelling: /^(d|days?)$/, ms: DAY },
  { spelling: /^(h|hrs?|hours?)$/, ms: HOUR },
  { spelling: /^(m|mins?|minutes?)$/, ms: MINUTE },
  { spelling: /^(s|secs?|seconds?)$/, ms: SECOND },
];

/**
 * Lower case and single spaces, without the full stop that phones add. The parsers below expect their text like this.
 */
export function normaliseTimeText(text: string): string {
  const words = text.toLowerCase().replace(/\s+/g, ' ').trim();
  return words.replace(/([ap])\.m\b\.?/g, '$1m').replace(/ ?[.!]$/, '');
}

/** `90s`, `1h30m`, `1.5 hours`, `an hour and 5 minutes`, in milliseconds. */
export function parseDuration(text: string): number | null {
  const part = /(\d{1,9}(?:\.\d{1,3})?|an?(?= )) ?([a-z]+)(?:,? (?:and )?)?/y;
  let total = 0;
  while (part.lastIndex < text.length) {
    const [, amount = '', word = ''] = part.exec(text) ?? [];
    const unit = UNITS.find(({ spelling }) => spelling.test(word));
    if (!unit) return null;
    total += (amount.startsWith('a') ? 1 : Number(amount)) * unit.ms;
  }
  return total >= SECOND ? Math.round(total / SECOND) * SECOND : null;
}

/** The two largest units: `1h 30m`, `2d`. */
export function formatDuration(ms: number): string {
  const parts = formatExactDuration(ms).split(' ');
  return parts.slice(0, 2).join(' ');
}

export function formatExactDuration(ms: number): string {
  const amounts = { d: ms / DAY, h: (ms % DAY) / HOUR, m: (ms % HOUR) / MINUTE, s: (ms % MINUTE) / SECOND };
  const parts = Object.entries(amounts).filter(([, amount]) => amount >= 1);
  return parts.map(([unit, amount]) => `${Math.floor(amount)}${unit}`).join(' ') || '0s';
}

/** `14:30`, `9.30pm`, `9 am`, `9`, `noon`. */
export function parseTimeOfDay(text: string): TimeOfDay | null {
  if (text === 'noon' || text === 'midday') return { hour: 12, minute: 0 };
  if (text === 'midnight') return { hour: 0, minute: 0 };
  const match = /^(\d{1,2})(?:[:.]([0-5]\d))?(?: ?([ap])m)?$/.exec(text);
  if (!match) return null;
  const [hour, minute, half] = [Number(match[1]), Number(match[2] ?? 0), match[3]];
  if (!half) return hour < 24 ? { hour, minute } : null;
  return hour >= 1 && hour <= 12 ? { hour: (hour % 12) + (half === 'p' ? 12 : 0), minute } : null;
}

export function formatTimeOfDay({ hour, minute }: TimeOfDay): string {
  return [hour, minute].map((part) => String(part).padStart(2, '0')).join(':');
}

/** `mon`, `thurs`, `fridays`: Monday is 1 and Sunday 7, as in luxon. */
export function parseWeekday(word: string): number | null {
  const index = WEEKDAYS.findIndex((name) => word.length >= 3 && `${name.toLowerCase()}s`.startsWith(word));
  return index < 0 ? null : index + 1;
}
