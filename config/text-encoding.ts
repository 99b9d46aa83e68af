import { isUtf8 } from 'node:buffer';

type Charset = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252';
type LineEnd = '\n' | '\r\n' | '\r';

/** How a file was saved: all that is needed to write it back the same way. */
export interface TextEncoding {
  charset: Charset;
  bom: boolean;
  lineEnd: LineEnd;
  /**
   * In a file that mixes line ends, those that differ from `lineEnd`. Lines are counted from the end, so an edit at the
   * top shifts none.
   */
  oddLineEnds?: Record<number, LineEnd>;
  /** In a UTF-8 file, the characters that were saved as Windows-1252. Also counted from the end. */
  strayBytes?: number[];
}

const BOMS: Record<Charset, Buffer> = {
  'utf-8': Buffer.from([0xef, 0xbb, 0xbf]),
  'utf-16le': Buffer.from([0xff, 0xfe]),
  'utf-16be': Buffer.from([0xfe, 0xff]),
  'windows-1252': Buffer.alloc(0),
};

// Windows-1252 is Latin-1 except for the bytes 0x80 to 0x9f. The five unassigned ones map to themselves, as in Windows,
// so that they survive a round trip.
const FROM_0X80 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
const CHARACTER_OF_BYTE = Array.from({ length: 256 }, (_, byte) => FROM_0X80[byte - 0x80] ?? String.fromCharCode(byte));
const BYTE_OF_CHARACTER = new Map(CHARACTER_OF_BYTE.map((character, byte) => [character, byte]));

// Matched against bytes read as Latin-1: what may be one UTF-8 character, or else a single byte.
const BEYOND_ASCII = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/**
 * Returns text with LF line ends and no byte-order mark. It never fails: for bytes that are not text, the result holds
 * NULs.
 */
export function decodeText(bytes: Buffer): { text: string; encoding: TextEncoding } {
  const charset = detectUtf16(bytes) ?? (isMostlyUtf8(bytes) ? 'utf-8' : 'windows-1252');
  const bom = hasBom(bytes, charset);
  const { saved, ...strays } = toCharacters(bytes.subarray(bom ? BOMS[charset].length : 0), charset);
  return { text: withLf(saved), encoding: { charset, bom, ...describeLineEnds(saved), ...strays } };
}

/** The reverse of `decodeText`. Text that would not read back in its old charset is written as UTF-8. */
export function encodeText(text: string, encoding: TextEncoding | undefined): Buffer {
  if (!encoding) return Buffer.from(text);
  const lines = withLf(text).split('\n');
  const endOf = (fromEnd: number): string => (fromEnd < 0 ? '' : (encoding.oddLineEnds?.[fromEnd] ?? encoding.lineEnd));
  const saved = lines.map((line, index) => line + endOf(lines.length - 2 - index)).join('');
  const encodeAs = (charset: Charset, strayBytes: number[]): Buffer =>
    Buffer.concat([...(encoding.bom ? [BOMS[charset]] : []), toBytes(saved, charset, strayBytes)]);
  const bytes = encodeAs(encoding.charset, encoding.strayBytes ?? []);
  return decodeText(bytes).text === withLf(saved) ? bytes : encodeAs('utf-8', []);
}

export function withLf(text: string): string {
  return text.replace(/\r\n?/g, '\n');
}

function hasBom(bytes: Buffer, charset: Charset): boolean {
  const mark = BOMS[charset];
  return mark.length > 0 && bytes.subarray(0, mark.length).equals(mark);
}

/** Without a byte-order mark, UTF-16 is recognised by the zero byte beside each line end and each Latin letter. */
function detectUtf16(bytes: Buffer): Charset | undefined {
  if (bytes.length % 2 === 1) return undefined;
  if (hasBom(bytes, 'utf-16le')) return 'utf-16le';
  if (hasBom(bytes, 'utf-16be')) return 'utf-16be';
  if (!bytes.includes(0)) return undefined;
  const little = { lineEnds: 0, latin: 0 };
  const big = { lineEnds: 0, latin: 0 };
  for (let at = 0; at < bytes.length; at += 2) {
    const [first, second] = [bytes[at], bytes[at + 1]];
    if ((first === 0) === (second === 0)) continue;
    const order = second === 0 ? little : big;
    order.latin++;
    if (first === 0x0a || second === 0x0a) order.lineEnds++;
  }
  const likelier = (little.lineEnds - big.lineEnds || little.latin - big.latin) >= 0 ? little : big;
  const isStrayZero = likelier.lineEnds < 2 && likelier.latin * 20 < bytes.length;
  if (isStrayZero) return undefined;
  return likelier === little ? 'utf-16le' : 'utf-16be';
}

/** One Windows-1252 accent, added by an older program, must not garble the rest of a UTF-8 file. */
function isMostlyUtf8(bytes: Buffer): boolean {
  if (isUtf8(bytes) || hasBom(bytes, 'utf-8')) return true;
  const pieces = bytes.toString('latin1').match(BEYOND_ASCII) ?? [];
  return pieces.filter((piece) => isUtf8(Buffer.from(piece, 'latin1'))).length * 2 > pieces.length;
}

function toCharacters(bytes: Buffer, charset: Charset): { saved: string; strayBytes?: number[] } {
  if (charset === 'windows-1252') return { saved: fromWindows1252(bytes) };
  if (charset === 'utf-16be') return { saved: Buffer.from(bytes).swap16().toString('utf16le') };
  if (charset === 'utf-16le' || isUtf8(bytes)) return { saved: bytes.toString(charset) };
  const strays: number[] = [];
  let shrunkBy = 0;
  const saved = bytes.toString('latin1').replace(BEYOND_ASCII, (piece, offset: number) => {
    const raw = Buffer.from(piece, 'latin1');
    if (isUtf8(raw)) {
      shrunkBy += raw.length - raw.toString().length;
      return raw.toString();
    }
    strays.push(...Array.from(raw, (_, index) => offset - shrunkBy + index));
    return fromWindows1252(raw);
  });
  return { saved, strayBytes: strays.map((at) => saved.length - at) };
}

function toBytes(text: string, charset: Charset, strayBytes: number[]): Buffer {
  if (charset === 'windows-1252') return toWindows1252(text);
  if (charset === 'utf-16be') return Buffer.from(text, 'utf16le').swap16();
  const parts: Buffer[] = [];
  let from = 0;
  for (const at of strayBytes.map((fromEnd) => text.length - fromEnd).filter((at) => at >= 0)) {
    parts.push(Buffer.from(text.slice(from, at), charset), toWindows1252(text.charAt(at)));
    from = at + 1;
  }
  return Buffer.concat([...parts, Buffer.from(text.slice(from), charset)]);
}

function fromWindows1252(bytes: Buffer): string {
  return Array.from(bytes, (byte) => CHARACTER_OF_BYTE[byte]).join('');
}

function toWindows1252(text: string): Buffer {
  return Buffer.from(Array.from(text, (character) => BYTE_OF_CHARACTER.get(character) ?? '?'.charCodeAt(0)));
}

function describeLineEnds(saved: string): Pick<TextEncoding, 'lineEnd' | 'oddLineEnds'> {
  const ends = ((saved.match(/\r\n?|\n/g) ?? []) as LineEnd[]).reverse();
  const count = (kind: LineEnd): number => ends.filter((end) => end === kind).length;
  const lineEnd = (['\n', '\r\n', '\r'] as const).reduce((most, kind) => (count(kind) > count(most) ? kind : most));
  const odd = [...ends.entries()].filter(([, end]) => end !== lineEnd);
  return odd.length === 0 ? { lineEnd } : { lineEnd, oddLineEnds: Object.fromEntries(odd) };
}
