import type { Stage, StuckStatus } from '../src/pipeline/machine/story.ts';
import type { Card } from '../src/server/board/protocol.ts';

export const STAGE_NAMES: Record<Stage, string> = {
  backlog: 'Backlog',
  current: 'Current',
  qa: 'QA',
  merge: 'Merge',
  done: 'Done',
  archived: 'Archived',
};

export const STATUS_NAMES: Record<StuckStatus, string> = {
  blocked: 'Blocked',
  merge_failure: 'Cannot land',
  review_hold: 'Needs your review',
};

const WORK_LABELS = {
  code: 'coding',
  verify: 'running the gates',
  review: 'reviewing',
  mend: 'merging',
  land: 'landing',
};

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function describeWork({ kind, agent, stopping }: NonNullable<Card['work']>): string {
  const doing = stopping ? 'stopping' : WORK_LABELS[kind];
  return agent ? `${agent} is ${doing}` : capitalised(doing);
}

export function count(amount: number, one: string, many = `${one}s`): string {
  return `${amount.toLocaleString('en')} ${amount === 1 ? one : many}`;
}

export function compact(amount: number): string {
  return amount.toLocaleString('en', { notation: 'compact', maximumFractionDigits: 1 });
}

/** In its largest unit or two: `3m`, or `3m 05s`. */
export function duration(ms: number, units: 1 | 2): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const amounts = [seconds / 86_400, (seconds / 3600) % 24, (seconds / 60) % 60, seconds % 60].map(Math.floor);
  const first = seconds === 0 ? 3 : amounts.findIndex((amount) => amount > 0);
  const parts = amounts.map(
    (amount, at) => `${String(amount).padStart(at > first && at > 1 ? 2 : 1, '0')}${'dhms'[at]}`,
  );
  return parts.slice(first, first + units).join(' ');
}

const DATE_FORMATS = {
  clock: { hour: '2-digit', minute: '2-digit' },
  second: { hour: '2-digit', minute: '2-digit', second: '2-digit' },
  day: { day: 'numeric', month: 'short' },
  full: { weekday: 'short', day: 'numeric', month: 'short', hour: '2-digit', minute: '2-digit' },
} satisfies Record<string, Intl.DateTimeFormatOptions>;
export type DateFormat = keyof typeof DATE_FORMATS;

const formatters = new Map<string, Intl.DateTimeFormat>();

export function formatDate(at: number, format: DateFormat, timeZone: string | undefined): string {
  const key = `${format} ${timeZone}`;
  const formatter = formatters.get(key) ?? new Intl.DateTimeFormat('en-GB', { ...DATE_FORMATS[format], timeZone });
  formatters.set(key, formatter);
  return formatter.format(at);
}
