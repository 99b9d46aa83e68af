import { UserError } from '../errors.ts';

/**
 * One top-level key with the lines of its value. People write front matter that is not quite YAML, so it is cut into
 * entries by line: each is parsed by itself, unknown ones are never parsed, and a rewrite touches only its own lines.
 */
export interface FrontMatterEntry {
  /** As written. */
  key: string;
  /** The text after the colon, and any further lines. */
  source: string;
  /** Its lines in the file, counted from 0; `end` is the first line after it. */
  start: number;
  end: number;
}

export interface FrontMatter {
  /** Every line of the file. */
  lines: string[];
  entries: FrontMatterEntry[];
  /** The line of the closing `---`; undefined if the file has no front matter. */
  close: number | undefined;
  /** What the keys are indented by. */
  indent: string;
}

const MAX_STORY_LENGTH = 1_000_000;
const MAX_FRONT_MATTER_LENGTH = 64_000;
const KEY_LINE = /^(?:"([^"]+)"\s*|'([^']+)'\s*|([^\s\p{Cc}:"'{}[\]#-][^:]*)):(.*)$/su;

export function splitFrontMatter(text: string): FrontMatter {
  if (text.length > MAX_STORY_LENGTH) {
    throw new UserError('The story is over a million characters long. Move logs and data to files of their own.');
  }
  if (text.includes('\0')) throw new UserError('The story is not plain text. Save it as UTF-8.');
  const lines = text.split('\n');
  const open = lines.findIndex((line) => line.trim() !== '');
  if (lines[open]?.startsWith('```') && lines[open + 1]?.trim() === '---') {
    throw new UserError(`Line ${open + 1} is a code fence, which hides the front matter. Remove it and its partner.`);
  }
  if (!/^-{3,}$/.test(lines[open]?.trim() ?? '')) return { lines, entries: [], close: undefined, indent: '' };

  // A `---` that is indented further is part of a value.
  const isClose = (line: string): boolean =>
    /^(-{3,}|\.{3})$/.test(line.trim()) && indentOf(line) <= indentOf(lines[open] ?? '') + 1;
  const close = lines.findIndex((line, index) => index > open && isClose(line));
  if (close < 0) throw new UserError(`The front matter on line ${open + 1} never ends. Close it with a line of ---.`);
  const inside = lines.slice(open + 1, close);
  if (inside.join('\n').length > MAX_FRONT_MATTER_LENGTH) {
    throw new UserError('The front matter is over 64,000 characters long. Move long text below its closing ---.');
  }
  const depths = inside.filter(holdsData).map(indentOf);
  const depth = depths.length > 0 ? Math.min(...depths) : 0;
  return { lines, entries: findEntries(lines, open + 1, close, depth), close, indent: ' '.repeat(depth) };
}

/** All entries for a key, however it is spelled: `depends_on`, `Depends on`, `dependsOn`. */
export function entriesFor({ entries }: FrontMatter, key: string): FrontMatterEntry[] {
  const letters = (spelling: string): string => spelling.toLowerCase().replace(/[-_\s]/g, '');
  return entries.filter((entry) => letters(entry.key) === letters(key));
}

export function entryError(entry: FrontMatterEntry, fix: string): UserError {
  return new UserError(`Line ${entry.start + 1}: ${entry.key} ${fix}`);
}

export function isComment(line: string): boolean {
  return line.trimStart().startsWith('#');
}

function findEntries(lines: string[], from: number, to: number, depth: number): FrontMatterEntry[] {
  const entries: FrontMatterEntry[] = [];
  for (const [offset, line] of lines.slice(from, to).entries()) {
    if (!holdsData(line)) continue;
    const index = from + offset;
    const last = entries.at(-1);
    if (last && (indentOf(line) > depth || /^(-(\s|$)|[\]}])/.test(line.trimStart()))) {
      last.source += `\n${lines.slice(last.end, index + 1).join('\n')}`;
      last.end = index + 1;
      continue;
    }
    const [, doubleQuoted, singleQuoted, plain, source = ''] = KEY_LINE.exec(line.trimStart()) ?? [];
    const key = doubleQuoted ?? singleQuoted ?? plain;
    if (key === undefined) {
      throw new UserError(`Line ${index + 1} is not "key: value". Correct it, or move it below the closing ---.`);
    }
    entries.push({ key: key.trim(), source, start: index, end: index + 1 });
  }
  return entries;
}

function holdsData(line: string): boolean {
  return line.trim() !== '' && !isComment(line);
}

function indentOf(line: string): number {
  return line.length - line.trimStart().length;
}
