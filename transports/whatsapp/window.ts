import { isDeepStrictEqual } from 'node:util';
import { MOST_HELD, type Parcel, type SentTemplate, type Standing, type Times } from './store.ts';

const HOUR_MS = 60 * 60 * 1000;
const WINDOW_MS = 24 * HOUR_MS;
/** Each template is charged for. */
const TEMPLATE_LIMITS = [
  { most: 3, withinMs: HOUR_MS },
  { most: 10, withinMs: 24 * HOUR_MS },
];
const MERE_PROGRESS = new Set(['backlog', 'current', 'qa', 'merge', 'archived']);

export function isOpen({ wrote, heard, refused }: Times, now: number): boolean {
  return now - wrote < WINDOW_MS && heard > refused;
}

/**
 * The template that the held messages call for, and when it may go. Progress earns one only if the person has had
 * none in a day; of several outcomes that had to wait, the latest speaks for all.
 */
export function nextTemplate(
  { times, held, templates }: Standing,
  now: number,
): (Omit<SentTemplate, 'at'> & { dueAt: number }) | undefined {
  const covered = Math.max(times.templateRefused, templates.at(-1)?.covers ?? 0);
  const unanswered = templates.filter(({ at }) => at > Math.max(times.heard, now - WINDOW_MS));
  const fresh = held
    .filter(({ at }) => at > covered)
    .filter(({ news }) => !isDeepStrictEqual(news, unanswered.at(-1)?.news));
  const last = fresh.at(-1);
  const outcome = fresh.findLast(({ news }) => !MERE_PROGRESS.has(news.state.toLowerCase()));
  if (!last || (!outcome && unanswered.length > 0)) return undefined;
  const freeAt = TEMPLATE_LIMITS.map(({ most, withinMs }) => (templates.at(-most)?.at ?? -withinMs) + withinMs);
  return { news: (outcome ?? last).news, covers: last.at, dueAt: Math.max(times.retryTemplate, ...freeAt) };
}

function plainTextOf({ content }: Parcel): string | undefined {
  return 'text' in content && !content.buttons?.length ? content.text : undefined;
}

/** The next message of a catch-up: as many held parcels as fit in one, after a word on any that were dropped. */
export function nextBundle(
  { held, dropped }: Pick<Standing, 'held' | 'dropped'>,
  longestText: number,
): { bundle: Parcel; parts: Parcel[] } | undefined {
  const [first] = held;
  if (!first) return undefined;
  const gap = `Only the last ${MOST_HELD} messages were kept for you; ${dropped} came before them. Send \`status\` for the board.`;
  const texts = dropped > 0 ? [gap] : [];
  const parts: Parcel[] = [];
  for (const parcel of held) {
    const text = plainTextOf(parcel);
    if (text === undefined || [...texts, text].join('\n\n').length > longestText) break;
    texts.push(text);
    parts.push(parcel);
  }
  if (texts.length === 0) return { bundle: first, parts: [first] };
  const last = parts.at(-1) ?? { ...first, at: first.at - 1 };
  return { bundle: { ...last, content: { text: texts.join('\n\n') }, returns: first.returns }, parts };
}
