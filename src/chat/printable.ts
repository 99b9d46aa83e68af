import { stripVTControlCharacters } from 'node:util';

/** Makes text safe for a terminal: story text and gate output must not move the cursor or reorder what is shown. */
export function printable(text: string): string {
  return stripVTControlCharacters(text)
    .replace(/\r\n?/g, '\n')
    .replace(/(?![\n\t])[\p{Cc}\u202A-\u202E\u2066-\u2069]/gu, '\uFFFD');
}
