import {
  entriesFor,
  entryError,
  type FrontMatter,
  type FrontMatterEntry,
  isComment,
  splitFrontMatter,
} from '../../infra/front-matter/front-matter.ts';
import {
  isBlockText,
  readChoice,
  readKey,
  readText,
  readWord,
  trailingComment,
} from '../../infra/front-matter/values.ts';
import { STUCK_STATUSES, type Stuck, type StuckStatus } from '../machine/story.ts';

/** Before `status`, each was a key of its own. Where several are set, the first here counts. */
const OLDER_KEYS: StuckStatus[] = ['merge_failure', 'blocked', 'review_hold'];
const STATE_KEYS = ['status', 'retry_count', ...OLDER_KEYS];
const MAX_REASON_LENGTH = 300;

const REASONS: Record<StuckStatus, string> = {
  blocked: 'Its file marks it as blocked.',
  merge_failure: 'Its file marks its merge as failed.',
  review_hold: 'Its file holds it for review.',
};

export function readState(matter: FrontMatter): { stuck: Stuck | null; retries: number } {
  const older = OLDER_KEYS.flatMap((status) => readKey(matter, status, (entry) => readOlderKey(entry, status)) ?? []);
  const status = readKey(matter, 'status', (entry) => readChoice(entry, STUCK_STATUSES)) ?? older[0]?.status;
  return {
    stuck: status ? (older.find((each) => each.status === status) ?? { status, reason: REASONS[status] }) : null,
    retries: readKey(matter, 'retry_count', readCount) ?? 0,
  };
}

/** Rewrites `status` and `retry_count` where they differ. Every other line stays as it is. */
export function withState(text: string, state: { status: StuckStatus | null; retries: number }): string {
  const now = readState(splitFrontMatter(text));
  let result = text;
  if ((now.stuck?.status ?? null) !== state.status) {
    result = withKey(result, 'status', state.status);
    for (const key of OLDER_KEYS) result = withKey(result, key, null);
  }
  return now.retries === state.retries ? result : withKey(result, 'retry_count', state.retries || null);
}

/** The text without its state keys, and without a front matter that held nothing else. */
export function withoutState(text: string): string {
  const matter = splitFrontMatter(text);
  const lines = [...matter.lines];
  for (const { start, end } of stateEntries(matter).toReversed()) lines.splice(start, end - start);
  // An empty front matter stays before a rule or a code fence, which would otherwise be read as a front matter.
  return lines.join('\n').replace(/^---\n---\n(?!\s*(---|```))/, '');
}

/** `text` with the state of `source`, line for line, so that a reason or comment that a person wrote there stays. */
export function withStateOf(text: string, source: string): string {
  const words = withoutState(text);
  const [from, { lines, close, indent }] = [splitFrontMatter(source), splitFrontMatter(words)];
  const state = stateEntries(from)
    .flatMap(({ start, end }) => from.lines.slice(start, end))
    .map((line) => (line !== '' && line.startsWith(from.indent) ? indent + line.slice(from.indent.length) : line));
  if (state.length === 0) return words;
  return (close === undefined ? ['---', ...state, '---', ...lines] : lines.toSpliced(close, 0, ...state)).join('\n');
}

export function withBudget(text: string, usd: number | undefined): string {
  return withKey(text, 'max_budget_usd', usd ?? null);
}

function stateEntries(matter: FrontMatter): FrontMatterEntry[] {
  return STATE_KEYS.flatMap((key) => entriesFor(matter, key)).sort((a, b) => a.start - b.start);
}

function readOlderKey(entry: FrontMatterEntry, status: StuckStatus): Stuck | undefined {
  const text = readText(entry).replace(/\s+/g, ' ').trim();
  if (/^(|false|no|n|off|0|~|null|none)((^| )#.*)?$/i.test(text)) return undefined;
  if (/^(true|yes|y|on|1)( #.*)?$/i.test(text)) return { status, reason: REASONS[status] };
  const characters = [...text];
  const isLong = characters.length > MAX_REASON_LENGTH;
  return { status, reason: isLong ? `${characters.slice(0, MAX_REASON_LENGTH).join('')}…` : text };
}

function readCount(entry: FrontMatterEntry): number {
  const word = readWord(entry) ?? '0';
  if (!/^\d{1,9}(\.0*)?$/.test(word)) throw entryError(entry, 'must be a whole number, such as 1. Or remove it.');
  return Number(word);
}

/** Sets a key where it stands, adds it at the end, or with null removes it. */
function withKey(text: string, key: string, value: string | number | null): string {
  const matter = splitFrontMatter(text);
  const { lines, close, indent } = matter;
  const line = value === null ? undefined : `${indent}${key}: ${value}`;
  const entries = entriesFor(matter, key);
  if (entries.length === 0) {
    if (!line) return text;
    return close === undefined ? `---\n${line}\n---\n${text}` : lines.toSpliced(close, 0, line).join('\n');
  }
  for (const entry of entries.toReversed()) {
    const comment = trailingComment(entry);
    const head = line && entry === entries[0] ? line + comment : comment && indent + comment.trimStart();
    const inner = isBlockText(entry) ? [] : lines.slice(entry.start + 1, entry.end).filter(isComment);
    lines.splice(entry.start, entry.end - entry.start, ...(head ? [head] : []), ...inner);
  }
  return lines.join('\n');
}
