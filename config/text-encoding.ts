import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

type Charset = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252';
type LineEnd = '\n' | '\r\n' | '\r';

/** How a file was saved: all that is needed to write it back the same way. */
export interface TextEncoding {
  charset: Charset;
  bom: boolean;
  lineEnd: LineEnd;
  /** In a file that mixes line ends, the odd ones. Counted from the end, so an edit at the top moves none. */
  oddLineEnds?: Record<number, LineEnd>;
}

const BOMS: Record<Charset, Buffer> = {
  'utf-8': Buffer.from([0xef, 0xbb, 0xbf]),
  'utf-16le': Buffer.from([0xff, 0xfe]),
  'utf-16be': Buffer.from([0xfe, 0xff]),
  // A marked UTF-8 file that an older program has since appended to.
  'windows-1252': Buffer.from([0xef, 0xbb, 0xbf]),
};

// iconv-lite turns the code page's five unassigned bytes into U+FFFD. Windows keeps them, and so must a round trip.
const CHARACTER_OF_BYTE = Array.from({ length: 256 }, (_, byte) =>
  iconv.decode(Buffer.from([byte]), 'windows-1252').replace('\ufffd', String.fromCharCode(byte)),
);
const BYTE_OF_CHARACTER = new Map(CHARACTER_OF_BYTE.map((character, byte) => [character, byte]));

/** Gives text with LF line ends and no byte-order mark. Any bytes decode; those that are not text hold NULs. */
export function decodeText(bytes: Buffer): { text: string; encoding: TextEncoding } {
  const charset = detectUtf16(bytes) ?? (isUtf8(bytes) ? 'utf-8' : 'windows-1252');
  const bom = hasBom(bytes, charset);
  const saved = toCharacters(bytes.subarray(bom ? BOMS[charset].length : 0), charset);
  return { text: withLf(saved), encoding: { charset, bom, ...describeLineEnds(saved) } };
}

/** The reverse of `decodeText`. Text that would not read back in its old charset is written as UTF-8. */
export function encodeText(text: string, encoding: TextEncoding | undefined): Buffer {
  if (!encoding) return Buffer.from(text);
  const lines = withLf(text).split('\n');
  const endOf = (fromEnd: number): string => (fromEnd < 0 ? '' : (encoding.oddLineEnds?.[fromEnd] ?? encoding.lineEnd));
  const saved = lines.map((line, index) => line + endOf(lines.length - 2 - index)).join('');
  const encodeAs = (charset: Charset): Buffer =>
    Buffer.concat([...(encoding.bom ? [BOMS[charset]] : []), toBytes(saved, charset)]);
  const bytes = encodeAs(encoding.charset);
  return decodeText(bytes).text === withLf(saved) ? bytes : encodeAs('utf-8');
}

export function withLf(text: string): string {
  return text.replace(/\r\n?/g, '\n');
}

function hasBom(bytes: Buffer, charset: Charset): boolean {
  return bytes.subarray(0, BOMS[charset].length).equals(BOMS[charset]);
}

/** Without a mark, UTF-16 shows in the zero byte beside each line end and each Latin letter. */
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

function toCharacters(bytes: Buffer, charset: Charset): string {
  if (charset === 'windows-1252') return Array.from(bytes, (byte) => CHARACTER_OF_BYTE[byte]).join('');
  if (charset === 'utf-16be') return Buffer.from(bytes).swap16().toString('utf16le');
  return bytes.toString(charset);
}

function toBytes(text: string, charset: Charset): Buffer {
  if (charset === 'windows-1252') return Buffer.from(Array.from(text, (each) => BYTE_OF_CHARACTER.get(each) ?? 0x3f));
  if (charset === 'utf-16be') return Buffer.from(text, 'utf16le').swap16();
  return Buffer.from(text, charset);
}

function describeLineEnds(saved: string): Pick<TextEncoding, 'lineEnd' | 'oddLineEnds'> {
  const ends = ((saved.match(/\r\n?|\n/g) ?? []) as LineEnd[]).reverse();
  const count = (kind: LineEnd): number => ends.filter((end) => end === kind).length;
  const lineEnd = (['\n', '\r\n', '\r'] as const).reduce((most, kind) => (count(kind) > count(most) ? kind : most));
  const odd = [...ends.entries()].filter(([, end]) => end !== lineEnd);
  return odd.length === 0 ? { lineEnd } : { lineEnd, oddLineEnds: Object.fromEntries(odd) };
}
