import { stripVTControlCharacters } from 'node:util';

const UNPRINTABLE = /(?![\n\t])[\p{Cc}\p{Cs}\u202A-\u202E\u2066-\u2069]/gu;

/**
 * Replaces control characters, which could move a cursor or reorder text, and lone surrogates, which cannot be sent.
 */
export function printable(text: string): string {
  if (text.search(UNPRINTABLE) < 0) return text;
  return stripVTControlCharacters(text).replace(/\r\n?/g, '\n').replace(UNPRINTABLE, '\uFFFD');
}
