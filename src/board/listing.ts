import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { STAGES, type Stage, type StoryType } from '../pipeline/story.ts';
import { type ArchiveOptions, openArchive } from './archive.ts';
import { parseStoryName, STAGE_FOLDERS } from './story-name.ts';

export interface BoardFile {
  id: number;
  type: StoryType;
  stem: string;
  stage: Stage;
  /** Relative to the board, such as `1_backlog/42_story_login.md`. */
  path: string;
  size: number;
  modifiedAt: number;
  /** Differs whenever the content may have. */
  signature: string;
}

export interface Listing {
  files: BoardFile[];
  /** Markdown files that look meant as stories, but have no number. */
  misnamed: string[];
  /** The highest number that any file has. */
  highest: number;
}

type Found = Omit<Listing, 'highest'>;

async function lookAt(boardDir: string, stage: Stage, names: string[]): Promise<Found> {
  const folder = STAGE_FOLDERS[stage];
  const listing: Found = { files: [], misnamed: [] };
  await Promise.all(
    names.map(async (name) => {
      const path = `${folder}/${name}`;
      const parsed = parseStoryName(name);
      const stats = await stat(join(boardDir, path)).catch(() => undefined);
      if (!stats?.isFile()) return;
      const { size, mtimeMs, ctimeMs, ino } = stats;
      if (!parsed) listing.misnamed.push(path);
      else
        listing.files.push({
          ...parsed,
          stage,
          path,
          size,
          modifiedAt: mtimeMs,
          signature: `${path} ${ino} ${size} ${ctimeMs}`,
        });
    }),
  );
  return listing;
}

/** Of the archive, it gives what is not recorded, the `watched` numbers, and a share that changes with each `turn`. */
export type Lister = (watched?: number[], turn?: number) => Promise<Listing>;

export function createLister(boardDir: string, isRecorded: ArchiveOptions['isRecorded'] = () => false): Lister {
  const archive = openArchive({ boardDir, namesIn, isRecorded });

  async function namesIn(folder: string): Promise<string[]> {
    const names = await readdir(join(boardDir, folder)).catch(() => []);
    return names.filter((name) => /^[^.#~].*\.md$/i.test(name) && !/^readme\.md$/i.test(name));
  }

  return async (watched = [], turn = 0) => {
    const open = STAGES.filter((stage) => stage !== 'archived');
    const found = await Promise.all(
      open.map(async (stage) => lookAt(boardDir, stage, await namesIn(STAGE_FOLDERS[stage]))),
    );
    const ids = found.flatMap(({ files }) => files.map(({ id }) => id));
    const { names, highest } = await archive.pick([...ids, ...watched], turn);
    found.push(await lookAt(boardDir, 'archived', names));
    return {
      files: found.flatMap(({ files }) => files),
      misnamed: found.flatMap(({ misnamed }) => misnamed),
      highest: ids.reduce((most, id) => Math.max(most, id), highest),
    };
  };
}
