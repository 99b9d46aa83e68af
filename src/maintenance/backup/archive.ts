import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import { codeOf, messageOf, UserError } from '../../infra/errors.ts';
import { replaceFile } from '../../infra/files/replace-file.ts';
import { requireKnownFormat } from '../../infra/redis/format.ts';
import { type BackupContents, contentsSchema } from './contents.ts';
import { formatOf, withFormat } from './format.ts';

// A backup is the line "gangline-backup <format> <n>", n bytes of gzipped JSON, a git bundle if there is one, and the
// SHA-256 of all that in hex.
const MAGIC = 'gangline-backup ';
const CHECKSUM_BYTES = 64;

function slice(file: string, start: number, end: number): AsyncIterable<Buffer> {
  return createReadStream(file, { start, end: end - 1 });
}

async function firstBytes(file: string): Promise<string> {
  return (await buffer(slice(file, 0, 64))).toString('latin1');
}

/** An empty file may be replaced too, since that is what `mktemp` gives. */
export async function requireReplaceable(file: string): Promise<void> {
  const [found, folder] = await Promise.all([file, dirname(file)].map((path) => stat(path).catch(() => undefined)));
  if (!folder?.isDirectory()) throw new UserError(`There is no folder ${dirname(file)}. Create it first.`);
  if (!found || (found.isFile() && (found.size === 0 || (await firstBytes(file)).startsWith(MAGIC)))) return;
  throw new UserError(`${file} exists and is not a backup, so it was left alone. Name another file.`);
}

/** Owner-only, and labelled with the format of its keys. A crash or a full disk leaves the earlier file as it was. */
export async function writeArchive(file: string, contents: BackupContents, bundle?: string): Promise<void> {
  const packed = gzipSync(JSON.stringify(contents));
  async function* body(): AsyncIterable<Buffer> {
    yield Buffer.from(`${MAGIC}${formatOf(contents.keys)} ${packed.length}\n`);
    yield packed;
    if (bundle) yield* createReadStream(bundle);
  }
  async function* withChecksum(): AsyncIterable<Buffer | string> {
    const hash = createHash('sha256');
    for await (const chunk of body()) {
      hash.update(chunk);
      yield chunk;
    }
    yield hash.digest('hex');
  }

  try {
    const onlyIf = (): Promise<boolean> => requireReplaceable(file).then(() => true);
    await replaceFile(file, withChecksum(), { mode: 0o600, flush: 'folder', onlyIf });
  } catch (error) {
    if (!codeOf(error)) throw error;
    throw new UserError(`Cannot write ${file} (${messageOf(error)}). Try another folder.`, { cause: error });
  }
}

export function damaged(file: string, how: string): UserError {
  return new UserError(`${file} is damaged: ${how}. Use another backup. Nothing was changed.`);
}

async function isIntact(file: string, end: number): Promise<boolean> {
  const hash = createHash('sha256');
  for await (const chunk of slice(file, 0, end)) hash.update(chunk);
  return hash.digest('hex') === (await buffer(slice(file, end, end + CHECKSUM_BYTES))).toString();
}

function unpack(file: string, packed: Buffer): BackupContents {
  let json: unknown;
  try {
    json = JSON.parse(gunzipSync(packed).toString());
  } catch {
    throw damaged(file, 'its contents cannot be unpacked');
  }
  const { data, error } = contentsSchema.safeParse(json);
  if (data) return data;
  throw damaged(file, `${JSON.stringify(error.issues[0]?.path.join(' '))} is not what a backup holds`);
}

/** Checks the whole file, and leaves its keys in their own format. Its bundle, if it has one, is copied to `bundle`. */
export async function readArchive(
  file: string,
  bundle: string,
  currentFormat: number,
): Promise<{ contents: BackupContents; hasBundle: boolean }> {
  const start = await firstBytes(file).catch((error: unknown) => {
    throw new UserError(`Cannot read ${file} (${codeOf(error)}). Name a file that \`gangline backup\` made.`);
  });
  const [header, label, length] = start.match(new RegExp(`^${MAGIC}(\\d+) (\\d*)\\n?`)) ?? [];
  if (!header) throw new UserError(`${file} is not a Gangline backup. Nothing was changed.`);
  // Before the checksum, which a later format may place elsewhere.
  const format = requireKnownFormat(label, currentFormat, file);
  const [bundleAt, end] = [header.length + Number(length), (await stat(file)).size - CHECKSUM_BYTES];
  if (bundleAt > end || bundleAt === header.length) throw damaged(file, 'it is cut short');
  if (!(await isIntact(file, end))) throw damaged(file, 'its checksum is wrong');

  const contents = unpack(file, await buffer(slice(file, header.length, bundleAt)));
  const hasBundle = bundleAt < end;
  if (hasBundle) await pipeline(slice(file, bundleAt, end), createWriteStream(bundle));
  return { contents: { ...contents, keys: withFormat(contents.keys, format) }, hasBundle };
}
