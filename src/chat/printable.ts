import { stripVTControlCharacters } from 'node:util';

/** Story text and gate output must not move a cursor or reorder what is shown, and half an emoji cannot be sent. */
export function printable(text: string): string {
  return stripVTControlCharacters(text)
    .replace(/\r\n?/g, '\n')
    .replace(/(?![\n\t])[\p{Cc}\p{Cs}\u202A-\u202E\u2066-\u2069]/gu, '\uFFFD');
}
