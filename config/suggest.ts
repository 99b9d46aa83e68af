import { distance } from 'fastest-levenshtein';

/** The candidate that `word` is most likely a mistyping of, if any is near enough. Case makes no difference. */
export function closest(word: string, candidates: readonly string[]): string | undefined {
  const typed = word.toLowerCase();
  const allowed = allowedTypos(typed.length);
  let best: { candidate: string; typos: number } | undefined;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - typed.length) > allowed) continue;
    const typos = countTypos(typed, candidate.toLowerCase());
    if (typos <= allowed && typos < (best?.typos ?? Infinity)) best = { candidate, typos };
  }
  return best?.candidate;
}

/** Short words are all near one another, so they are allowed fewer typos. */
function allowedTypos(length: number): number {
  if (length <= 5) return 1;
  return length <= 11 ? 2 : 3;
}

/** Edit distance, in which swapping two neighbouring letters counts as the likeliest typo, not as two edits. */
function countTypos(typed: string, candidate: string): number {
  const SWAP = 0.9;
  let fewest = distance(typed, candidate);
  for (let at = 0; at + 1 < typed.length; at++) {
    const swapped = typed.slice(0, at) + typed.charAt(at + 1) + typed.charAt(at) + typed.slice(at + 2);
    fewest = Math.min(fewest, SWAP + distance(swapped, candidate));
  }
  return fewest;
}
