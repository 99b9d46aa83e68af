import type { Result } from './chaos.ts';
import { KIND_NAMES } from './schedule.ts';

const inSeconds = (ms: number | undefined) => (ms === undefined ? '' : `${(ms / 1000).toFixed(1)} s`);
const table = (head: string[], rows: unknown[][]) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

/** A run's figures, as Markdown. */
export function report({ seed, rounds, seconds, hits, violations, landed, blocked, platforms }: Result) {
  const kinds = KIND_NAMES.flatMap((name) => {
    const own = hits.filter((hit) => hit.name === name);
    const times = own.flatMap(({ recoveryMs }) => recoveryMs ?? []).sort((a, b) => a - b);
    const [median, longest] = [times[Math.floor(times.length / 2)], times.at(-1)].map(inSeconds);
    return own.length > 0 ? [[name, own.length, median, longest]] : [];
  });
  return [
    `Seed ${seed}: ${hits.length} faults in ${rounds} rounds and ${seconds} s, with ${violations.length} violations.`,
    `${landed} stories were to land, and ${blocked} to be blocked.`,
    table(['Fault', 'Count', 'Median recovery', 'Longest'], kinds),
    table(['Platform', 'Commands', 'Messages', 'Repeats'], platforms.map(Object.values)),
    ...violations,
  ].join('\n\n');
}
