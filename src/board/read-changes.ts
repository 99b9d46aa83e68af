import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError } from '../errors.ts';
import type { StoryEvent } from '../pipeline/events.ts';
import { FILE_EDIT, type Pipeline } from '../pipeline/pipeline.ts';
import type { Seed } from '../pipeline/story.ts';
import { fingerprint } from '../support/text.ts';
import type { BoardFile } from './listing.ts';
import type { FileRecord, Records } from './records.ts';
import { decodeStory, parseStory } from './story-file.ts';

const MAX_BYTES = 4 * 1024 * 1024;

export interface Reader {
  boardDir: string;
  pipeline: Pipeline;
  records: Records;
  /** What git knows of a story that Redis does not. */
  recall(file: BoardFile): Promise<Partial<Seed>>;
}

type Parsed = ReturnType<typeof parseStory>;

function folderOf(path: string): string {
  return path.slice(0, path.indexOf('/'));
}

/** In an order that never leaves the story free to start when the person did not mean it to. */
function eventsFor(file: BoardFile, parsed: Parsed, hash: string, record: FileRecord): StoryEvent[] {
  const known = record.next ? [record, record.next] : [record];
  const isEdited = !known.some((state) => state.hash === hash);
  const isRenamed = !known.some(({ path }) => path === file.path);
  const isMoved = !known.some(({ path }) => folderOf(path) === folderOf(file.path));
  const statusChanged = isEdited && (parsed.stuck?.status ?? null) !== record.status;
  const retries = isEdited && parsed.retries !== record.retries ? parsed.retries : undefined;
  const events: (StoryEvent | false | null)[] = [
    (isEdited || isRenamed) && {
      type: 'edited',
      settings: parsed.settings,
      stem: file.stem,
      storyType: file.type,
      retries,
    },
    statusChanged && parsed.stuck && { type: 'marked', stuck: parsed.stuck },
    isMoved && { type: 'moved', to: file.stage },
    statusChanged && !parsed.stuck && { type: 'unblock' },
  ];
  return events.flatMap((event) => event || []);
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

/** Turns what a person did to a file into events. Throws a UserError if the file is broken. */
export async function readChanges({ boardDir, pipeline, records, recall }: Reader, file: BoardFile): Promise<void> {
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
  const { settings, stuck, retries } = parsed;
  const revision = (record?.revision ?? 0) + 1;
  if (record) {
    // The text goes first, so that a story which these events start is given its new words.
    await records.set(id, record, text);
    for (const event of eventsFor(file, parsed, hash, record)) {
      await pipeline.offer(id, event, {
        by: FILE_EDIT,
        once: `file-${id}-${revision}-${hash}-${path}-${event.type}`,
      });
    }
  } else {
    const { type, stem, stage } = file;
    const enteredStageAt = stage === 'done' ? Math.min(file.modifiedAt, Date.now()) : Date.now();
    const seed = { ...settings, id, type, stem, stage, enteredStageAt, stuck, retries, ...(await recall(file)) };
    const isAdopted = (await pipeline.adopt(seed, text)) || (await pipeline.find(id))?.stem === stem;
    if (!isAdopted) throw new UserError(`Story ${id} exists already. Give this file another number.`);
  }
  await records.set(
    id,
    { path, hash, encoding, revision, status: stuck?.status ?? null, retries, budget: settings.maxBudgetUsd },
    text,
  );
  await records.markStale(id);
}
