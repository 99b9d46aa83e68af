import { readFileSync, renameSync } from 'node:fs';
import { readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { withLf } from '../../../config/text-encoding.ts';
import { createKeyedLock } from '../../infra/async/keyed-lock.ts';
import { codeOf, UserError } from '../../infra/errors.ts';
import { fingerprint } from '../../infra/text.ts';
import type { Story } from '../../pipeline/machine/story.ts';
import { boardPath } from '../../pipeline/protocol/job.ts';
import { withoutState, withStateOf } from '../../pipeline/story-format/state.ts';
import { decodeStory, encodeStory, parseStory } from '../../pipeline/story-format/story-file.ts';
import { parseStoryName, STAGE_FOLDERS } from '../../pipeline/story-format/story-name.ts';
import type { Sources } from './sources.ts';

const MOST_TRIES = 3;

export interface EditorOptions extends Pick<Sources, 'location' | 'pipeline'> {
  /** Reads the board's files now. False if git holds that up. */
  syncFiles(id: number): Promise<boolean>;
  redact(text: string): string;
}

/** Replaces a story's words, if they are still those of `revision`. */
export type EditStory = (id: number, revision: string, text: string) => Promise<Story>;

/** A story's file without the keys that the pipeline writes, so that its progress never counts as a rival edit. */
export function wordsOf(file: string): { text: string; revision: string } {
  const text = withoutState(file);
  return { text, revision: fingerprint(text.trim()) };
}

/** Saves the file as a person's editor would, and the board then reads it like any other edit. */
export function createStoryEditor({ location, pipeline, syncFiles, redact }: EditorOptions): EditStory {
  const lock = createKeyedLock();

  /** Does nothing if the file moves or changes on the way. */
  async function save({ id, stage }: Story, revision: string, words: string): Promise<void> {
    const folder = join(location.root, boardPath(location.folder), STAGE_FOLDERS[stage]);
    const [name, twin] = (await readdir(folder)).filter((each) => parseStoryName(each)?.id === id);
    if (twin) throw new UserError(`${name} and ${twin} have the same number. Renumber or delete one first.`);
    if (!name) return;
    const [file, draft] = [join(folder, name), join(folder, '.gangline-edit')];
    const bytes = await readFile(file);
    const { text, encoding } = decodeStory(bytes);
    const present = wordsOf(text).revision;
    if (present === wordsOf(words).revision) return;
    if (present !== revision) throw new UserError(`Story ${id} was changed while you edited it, so nothing was saved.`);
    if (redact(text) !== text)
      throw new UserError(`Story ${id} holds what looks like a secret. Edit its file instead.`);

    const next = encodeStory(withStateOf(words, text), encoding);
    try {
      await writeFile(draft, next, { mode: (await stat(file)).mode, flush: true });
      // Synchronous, so that the board cannot begin a write of its own between the look and the rename.
      if (readFileSync(file).equals(bytes)) renameSync(draft, file);
    } finally {
      await rm(draft, { force: true });
    }
  }

  return (id, revision, text) =>
    lock('edit', async () => {
      const words = `${withLf(text).trim()}\n`;
      parseStory(words, (await pipeline.story(id)).stem);
      for (let tries = 0; tries < MOST_TRIES; tries++) {
        if (!(await syncFiles(id)))
          throw new UserError('Git is busy in the checkout, so nothing was saved. Try again in a moment.');
        await save(await pipeline.story(id), revision, words).catch((error: unknown) => {
          if (codeOf(error) !== 'ENOENT') throw error;
        });
        const wasRead = await syncFiles(id);
        if (wordsOf(await pipeline.text(id)).revision === wordsOf(words).revision) return pipeline.story(id);
        if (!wasRead)
          throw new UserError('Git is busy in the checkout, so the edit is not confirmed. Save again in a moment.');
      }
      throw new UserError(
        `The board has not taken the edit: story ${id}'s file is missing, or another branch is checked out. "status" says which files need fixing.`,
      );
    });
}
