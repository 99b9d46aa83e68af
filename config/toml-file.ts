import { readFile, stat } from 'node:fs/promises';
import { parse, TomlError } from 'smol-toml';
import { ConfigError } from './config-error.ts';
import { decodeText } from './text-encoding.ts';

/** A TOML table that has not been validated yet. */
export type TomlTable = Record<string, unknown>;

const MAX_BYTES = 1024 * 1024;

export function isTable(value: unknown): value is TomlTable {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

/** A missing file reads as an empty one. */
export async function readToml(file: string, given?: string): Promise<TomlTable> {
  const text = given?.replace(/^\ufeff/, '') ?? (await readTextFile(file)) ?? '';
  try {
    return parse(text, { unsafeKeyBehaviour: 'throw' });
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // Only the first line: the rest quotes the file, which may hold secrets.
    const cause = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '');
    const fix = syntaxFix(text.split('\n')[error.line - 1] ?? '', cause ?? '');
    throw new ConfigError(`${file}, line ${error.line}, column ${error.column}: ${cause}. ${fix}`);
  }
}

/** Reads a small text file in any encoding; undefined if there is none. */
export async function readTextFile(file: string): Promise<string | undefined> {
  try {
    const stats = await stat(file);
    if (!stats.isFile()) throw new ConfigError(`${file} is not a plain file. Put a text file in its place.`);
    if (stats.size > MAX_BYTES) throw new ConfigError(`${file} is larger than 1 MB. Check that it is the right file.`);
    const { text } = decodeText(await readFile(file));
    if (text.includes('\0')) throw new ConfigError(`${file} is not text. Save it as UTF-8.`);
    return text;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    if (code === 'ENOENT') return undefined;
    throw new ConfigError(`${file} cannot be read (${code}). Check its path, owner and permissions.`);
  }
}

function syntaxFix(line: string, cause: string): string {
  if (cause.includes('redefine')) return 'Keep only one of the two.';
  if (line.startsWith('```')) return 'Remove the code fence.';
  if (/[“”‘’]/.test(line)) return 'Replace the curly quotes with straight ones (").';
  if (line.includes('\u00a0')) return 'Replace the no-break spaces with plain ones.';
  if (line.includes('\\')) return "Write a backslash as \\\\, or put the text in 'single quotes'.";
  if (/=\s*(true|false|yes|no)\b/i.test(line)) return 'Write true or false, in lower case.';
  return 'Write key = value, with text in "quotes" and lists in [brackets].';
}
