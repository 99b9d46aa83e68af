import { stripVTControlCharacters } from 'node:util';

export interface Tail {
  add(chunk: Buffer): void;
  /** Without colour codes. */
  text(): string;
}

/** Keeps the last `limit` bytes of a stream. */
export function createTail(limit: number): Tail {
  let chunks: Buffer[] = [];
  let size = 0;
  const last = (): Buffer => Buffer.concat(chunks).subarray(-limit);
  return {
    add(chunk: Buffer): void {
      chunks.push(chunk);
      size += chunk.length;
      if (size <= 4 * limit) return;
      chunks = [last()];
      size = limit;
    },
    // The cut may have split a character.
    text: () =>
      stripVTControlCharacters(
        last()
          .toString()
          .replace(/^\uFFFD+/, ''),
      ),
  };
}

export interface LineSplitter {
  add(text: string): void;
  /** Hands over a last line that had no line ending. */
  flush(): void;
}

/** Splits at LF or CRLF, and cuts lines at `limit` characters. */
export function createLineSplitter(limit: number, onLine: (line: string) => void): LineSplitter {
  let pending = '';
  const emit = (): void => {
    let end = pending.length;
    // A terminal turns a program's own CRLF into CRCRLF.
    while (pending[end - 1] === '\r') end--;
    const line = pending.slice(0, end);
    pending = '';
    onLine(line);
  };
  return {
    add(text: string): void {
      for (const [index, piece] of text.split('\n').entries()) {
        if (index > 0) emit();
        pending += piece.slice(0, limit - pending.length);
      }
    },
    flush(): void {
      if (pending) emit();
    },
  };
}
