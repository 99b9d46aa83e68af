import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError } from '../../infra/errors.ts';
import { fingerprint } from '../../infra/text.ts';
import type { Seed } from '../machine/story.ts';
import { FILE_EDIT, type Pipeline } from '../pipeline.ts';
import { decodeStory, type ParsedStory, parseStory } from '../story-format/story-file.ts';
import { fileEvents } from './file-events.ts';
import type { BoardFile } from './listing.ts';
import type { FileState, Records } from './records.ts';

const MAX_BYTES = 4 * 1024 * 1024;

export interface Reader {
  boardDir: string;
  pipeline: Pipeline;
  records: Records;
  /** What git knows of a story that Redis does not. */
  progressInGit(file: BoardFile): Promise<Partial<Seed>>;
}

function stateOf(path: string, hash: string, { stuck, retries, settings }: ParsedStory): FileState {
  return { path, hash, status: stuck?.status ?? null, retries, budget: settings.maxBudgetUsd };
}

/** Whether the file is just as it was last read or written. */
export async function isAsRecorded(
  { boardDir, records }: Pick<Reader, 'boardDir' | 'records'>,
  file: BoardFile,
): Promise<boolean> {
  const record = records.get(file.id);
  if (record?.path !== file.path || record.next || file.size > MAX_BYTES) return false;
  const bytes = await readFile(join(boardDir, file.path)).catch(() => undefined);
  return bytes !== undefined && fingerprint(bytes) === record.hash;
}

/** Gives a story the events that were read from its file. Each takes effect once, however often this is cut short. */
export async function applyPendingEvents(
  { pipeline, records }: Pick<Reader, 'pipeline' | 'records'>,
  id: number,
): Promise<void> {
  const record = records.get(id);
  if (!record?.pendingEvents) return;
  const { revision, hash, path, pendingEvents } = record;
  for (const event of pendingEvents)
    await pipeline.offer(id, event, { by: FILE_EDIT, once: `file-${id}-${revision}-${hash}-${path}-${event.type}` });
  await records.markStale(id);
  await records.set(id, { ...record, pendingEvents: undefined });
}

/** Makes a story of a new file. Gives what the file said then, which is older if a crash kept that from being recorded. */
async function adopt(reader: Reader, file: BoardFile, parsed: ParsedStory, text: string): Promise<ParsedStory> {
  const { pipeline, progressInGit } = reader;
  const { id, type, stem, stage } = file;
  const { settings, stuck, retries } = parsed;
  const enteredStageAt = stage === 'done' ? Math.min(file.modifiedAt, Date.now()) : Date.now();
  const seed = { ...settings, id, type, stem, stage, enteredStageAt, stuck, retries, ...(await progressInGit(file)) };
  if (await pipeline.adopt(seed, text)) return parsed;
  if ((await pipeline.find(id))?.stem === stem) return parseStory(await pipeline.text(id), stem);
  throw new UserError(`Story ${id} exists already. Give this file another number.`);
}

/** Turns what a person did to a file into events. Throws a UserError if the file is broken. */
export async function readChanges(reader: Reader, file: BoardFile): Promise<void> {
  const { boardDir, pipeline, records } = reader;
  const { id, path } = file;
  // Editors empty a file before they fill it, and that must not read as "no longer blocked".
  if (file.size === 0) throw new UserError('It is empty. Write the story in it.');
  if (file.size > MAX_BYTES) throw new UserError('It is larger than 4 MB. Move the bulk to a file in the repository.');
  const bytes = await readFile(join(boardDir, path));
  const hash = fingerprint(bytes);
  const record = records.get(id);
  if (bytes.length === 0 || (record?.path === path && record.hash === hash && !record.next)) return;

  const { text, encoding } = decodeStory(bytes);
  const parsed = parseStory(text, file.stem);
  const last = record ?? (await adopt(reader, file, parsed, text));
  const known = 'hash' in last ? [last, last.next ?? last] : [stateOf(path, last === parsed ? hash : '', last)];
  const story = await pipeline.find(id);
  const pendingEvents = story ? fileEvents({ file, parsed, hash, known, story }) : [];
  const revision = (record?.revision ?? 0) + 1;
  // Stored first, so that a story which the events start has its new words, and a crash loses none of them.
  await records.set(id, { ...stateOf(path, hash, parsed), encoding, revision, pendingEvents }, text);
  await applyPendingEvents(reader, id);
}
