const WIDEST = 110;
const NARROWEST = 30;

/** Lines that fit the terminal beside a margin. A pipe gets them unbroken, and no word or path is ever split. */
export function wrapped(text: string, margin: number): string[] {
  const lines = text.split('\n');
  if (!process.stdout.isTTY) return lines;
  const width = Math.max(Math.min(process.stdout.columns || 80, WIDEST) - margin - 1, NARROWEST);
  const piece = new RegExp(`(?:.{1,${width}}|\\S+)(?: +|$)`, 'g');
  return lines.flatMap((line) => line.match(piece)?.map((part) => part.trimEnd()) ?? '');
}
