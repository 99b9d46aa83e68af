import { firstWord } from './args.ts';

/** No argument is one of these, and they are how a sentence goes on after its verb. */
const SMALL_WORDS = new Set(
  'a again all an everything her him it me my now our please that the them these this those us what yourself'.split(
    ' ',
  ),
);

/** Everyday words that are one slip away from a command. */
const NOT_SLIPS = new Set('cause few get got how it long lost lot love more most now smart step top well'.split(' '));

export function isQuestion(text: string): boolean {
  return /\?[\s!]*$/.test(text);
}

export function isEverydayWord(word: string): boolean {
  return NOT_SLIPS.has(word);
}

/** Whether what follows a command's word is the rest of a sentence, rather than arguments with a mistake in them. */
export function readsAsSentence(rest: string): boolean {
  const words = rest.split(/\s+/).filter((word) => /^\p{L}/u.test(word));
  const [first] = firstWord(rest);
  if (/^#?\d/.test(first)) return words.length >= 3;
  return (
    SMALL_WORDS.has(first) ||
    words.length >= 2 ||
    (words.length === 1 && /\s#?\d/.test(rest.trim()) && /^(of|on|for|about)$/.test(first))
  );
}
