import { isUtf8 } from 'node:buffer';

/** The bytes 0x80 to 0xff are represented as U+DC80 to U+DCFF, lone surrogates that valid text never holds. */
const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const CHARACTER_LENGTHS = [1, 2, 3, 4];

/** Reads UTF-8, and keeps each byte that is not UTF-8 in a form that `encodeBytes` turns back. File names need this. */
export function decodeBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  // ASCII needs no work, so only runs of other bytes are read a character at a time.
  return bytes.toString('latin1').replace(/[\x80-\xff]+/g, (run) => decodeRun(Buffer.from(run, 'latin1')));
}

function decodeRun(bytes: Buffer): string {
  let text = '';
  for (let at = 0; at < bytes.length; ) {
    const length = CHARACTER_LENGTHS.find((each) => isUtf8(bytes.subarray(at, at + each)));
    text += length ? bytes.toString('utf8', at, at + length) : String.fromCharCode(ESCAPE_BASE + bytes.readUInt8(at));
    at += length ?? 1;
  }
  return text;
}

export function encodeBytes(text: string): Buffer {
  const isEscape = (index: number): boolean => index % 2 === 1;
  const pieces = text.split(ESCAPED_BYTE);
  return Buffer.concat(
    pieces.map((piece, index) => (isEscape(index) ? Buffer.of(piece.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(piece))),
  );
}

/** For people, models and stored records: each byte that is not UTF-8 becomes the replacement character. */
export function readable(text: string): string {
  return Buffer.from(text).toString();
}
