import { distance } from 'fastest-levenshtein';

/** The candidate that `word` is most likely a mistyping of, if any is near enough. Case makes no difference. */
export function closest(word: string, candidates: readonly string[]): string | undefined {
  const typed = word.toLowerCase();
  const allowed = allowedSlips(typed.length);
  let best: { candidate: string; slips: number } | undefined;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - typed.length) > allowed) continue;
    const slips = countSlips(typed, candidate.toLowerCase());
    if (slips <= allowed && slips < (best?.slips ?? Infinity)) best = { candidate, slips };
  }
  return best?.candidate;
}

/** Short words are all near one another, so they get less room. */
function allowedSlips(length: number): number {
  if (length <= 5) return 1;
  return length <= 11 ? 2 : 3;
}

/** Edit distance, in which one swap of neighbouring letters is the likeliest slip instead of two. */
function countSlips(typed: string, candidate: string): number {
  const SWAP = 0.9;
  let fewest = distance(typed, candidate);
  for (let at = 0; at + 1 < typed.length; at++) {
    const swapped = typed.slice(0, at) + typed.charAt(at + 1) + typed.charAt(at) + typed.slice(at + 2);
    fewest = Math.min(fewest, SWAP + distance(swapped, candidate));
  }
  return fewest;
}
