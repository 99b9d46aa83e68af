import { availableParallelism, cpus, loadavg } from 'node:os';
import type { Result } from './chaos.ts';
import { PLATFORMS } from './platforms.ts';
import { KIND_NAMES } from './schedule.ts';

const inSeconds = (ms: number | undefined) => (ms === undefined ? '' : `${(ms / 1000).toFixed(1)} s`);
const table = (head: string[], rows: unknown[][]) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
const sum = <T>(items: T[], count: (item: T) => number) => items.reduce((total, item) => total + count(item), 0);

function faultTable(hits: Result['hits']) {
  const isTimed = hits.some(({ recoveryMs }) => recoveryMs !== undefined);
  const rows = KIND_NAMES.flatMap((name) => {
    const own = hits.filter((hit) => hit.name === name);
    const times = own.flatMap(({ recoveryMs }) => recoveryMs ?? []).sort((a, b) => a - b);
    const recovery = isTimed ? [times[Math.floor((times.length - 1) / 2)], times.at(-1)].map(inSeconds) : [];
    return own.length > 0 ? [[name, own.length, ...recovery]] : [];
  });
  return table(['Fault', 'Count', ...(isTimed ? ['Median recovery', 'Longest'] : [])], rows);
}

function platformTable(platforms: Result['platforms']) {
  const rows = PLATFORMS.map((name) => {
    const own = platforms.filter((platform) => platform.name === name);
    return [name, ...(['commands', 'messages', 'repeats'] as const).map((key) => sum(own, (each) => each[key]))];
  });
  return table(['Platform', 'Commands', 'Messages', 'Repeats'], rows);
}

/** The figures of runs that were made side by side, as Markdown. */
export function report(results: Result[]) {
  const hits = results.flatMap((result) => result.hits);
  const violations = results.flatMap(({ seed, violations }) => violations.map((text) => `Seed ${seed}, ${text}`));
  const [rounds, landed, blocked] = (['rounds', 'landed', 'blocked'] as const).map((key) =>
    sum(results, (result) => result[key]),
  );
  const seconds = Math.max(...results.map((result) => result.seconds));
  const [{ isSandboxed, canFillDisks }] = results;
  return [
    `Seeds ${results.map(({ seed }) => seed)}: ${hits.length} faults in ${rounds} rounds and ${seconds} s, with ${violations.length} violations.`,
    `${landed} stories were to land, and ${blocked} to be blocked. The sandbox was ${isSandboxed ? 'on' : 'off'}.`,
    ...(canFillDisks ? [] : ['Full disks were left out, because this user may not mount a tmpfs.']),
    `${availableParallelism()} cores (${cpus()[0]?.model}), Node ${process.versions.node}, load ${loadavg()[1].toFixed(1)} over the last five minutes.`,
    faultTable(hits),
    platformTable(results.flatMap(({ platforms }) => platforms)),
    ...violations,
  ].join('\n\n');
}
