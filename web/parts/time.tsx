import type { VNode } from 'preact';
import { type DateFormat, duration, formatDate } from '../format.ts';
import { now, service } from '../state/live.ts';
import { useStore } from '../state/store.ts';

/** In the project's zone, as chat and timers have it. */
export function localDate(at: number, format: DateFormat): string {
  return formatDate(at, format, service.get()?.timezone);
}

export function Time({ at, children }: { at: number; children: string }): VNode {
  return (
    <time dateTime={new Date(at).toISOString()} title={`${localDate(at, 'full')} (${service.get()?.timezone})`}>
      {children}
    </time>
  );
}

export function Elapsed({ since }: { since: number }): VNode {
  return <Time at={since}>{duration(useStore(now) - since, 2)}</Time>;
}

export function Ago({ at }: { at: number }): VNode {
  const ms = useStore(now) - at;
  return <Time at={at}>{ms < 60_000 ? 'just now' : `${duration(ms, 1)} ago`}</Time>;
}

export function Countdown({ to }: { to: number }): VNode {
  const ms = to - useStore(now);
  return <Time at={to}>{ms < 1000 ? 'any moment' : `in ${duration(ms, 2)}`}</Time>;
}
