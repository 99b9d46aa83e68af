import { z } from 'zod';
import { STAGE_FOLDERS } from '../../pipeline/story-format/story-name.ts';

/** The folders of the data folder that a backup holds. Sign-ins are in neither. */
export const DATA_FOLDERS = ['catalog', 'matrix'];

/** Text where the bytes are UTF-8. */
const bytes = z.union([z.string(), z.object({ base64: z.base64() })]);
const pairs = z.array(z.tuple([bytes, bytes])).min(1);
const score = z.string().regex(/^-?(inf|\d+(\.\d+)?(e[-+]?\d+)?)$/);
const commit = z.string().regex(/^([0-9a-f]{40}|[0-9a-f]{64})$/);

const key = z.object({
  /** Without the project's prefix. */
  name: z.string().min(1),
  ttlMs: z.int().positive().optional(),
});

const storedKey = z.discriminatedUnion('type', [
  key.extend({ type: z.literal('string'), value: bytes }),
  key.extend({ type: z.literal(['list', 'set']), value: z.array(bytes).min(1) }),
  key.extend({ type: z.literal('hash'), value: pairs }),
  key.extend({ type: z.literal('zset'), value: z.array(z.tuple([bytes, score])).min(1) }),
  key.extend({ type: z.literal('stream'), value: z.array(z.tuple([z.string().regex(/^\d+-\d+$/), pairs])) }),
]);

/** Each path is one of the folders and one plain name, so none can lead anywhere else. */
function filesIn(folders: string[]): z.ZodRecord<z.ZodString, typeof bytes> {
  return z.record(z.string().regex(new RegExp(`^(${folders.join('|')})/[^./\\0][^/\\0]*$`)), bytes);
}

export const contentsSchema = z.object({
  createdAt: z.iso.datetime(),
  projectId: z.string(),
  keys: z.array(storedKey).refine((keys) => new Set(keys.map(({ name }) => name)).size === keys.length),
  storyFiles: filesIn(Object.values(STAGE_FOLDERS)),
  dataFiles: filesIn(DATA_FOLDERS),
  /** Where the base branch stood just before the snapshot. */
  base: commit,
  /** By their names below refs/gangline/<project>/. */
  refs: z.record(z.string().regex(/^[\w-]+(\/[\w-]+)*$/), commit),
});

export type Bytes = z.infer<typeof bytes>;
export type StoredKey = z.infer<typeof storedKey>;
export type Files = Record<string, Bytes>;
/** All of a backup but its git bundle. */
export type BackupContents = z.infer<typeof contentsSchema>;

export function fromBuffer(buffer: Buffer): Bytes {
  const text = buffer.toString();
  return Buffer.from(text).equals(buffer) ? text : { base64: buffer.toString('base64') };
}

export function toBuffer(value: Bytes): Buffer {
  return typeof value === 'string' ? Buffer.from(value) : Buffer.from(value.base64, 'base64');
}
