import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../../infra/errors.ts';
import { STAGES, type Stage, type StoryType } from '../machine/story.ts';
import { parseStoryName, STAGE_FOLDERS } from '../story-format/story-name.ts';
import { createFinishedStoryScan, type FinishedStoryScanOptions } from './finished-story-scan.ts';

const FINISHED: Stage[] = ['done', 'archived'];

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

export interface BoardListing {
  files: BoardFile[];
  /** Markdown files that look meant as stories, but have no number. */
  misnamed: string[];
  /** The highest number that any file has. */
  highest: number;
}

type FolderListing = Omit<BoardListing, 'highest'>;

export function byNumber(files: BoardFile[]): Map<number, BoardFile[]> {
  const groups = new Map<number, BoardFile[]>();
  for (const file of files) groups.set(file.id, [...(groups.get(file.id) ?? []), file]);
  return groups;
}

async function statFiles(boardDir: string, stage: Stage, names: string[]): Promise<FolderListing> {
  const folder = STAGE_FOLDERS[stage];
  const listing: FolderListing = { files: [], misnamed: [] };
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

/** Of the finished stories it lists only the unrecorded, the `watched`, and a batch that changes with each `round`. */
export type Lister = (watched?: number[], round?: number) => Promise<BoardListing>;

export function createLister(
  boardDir: string,
  isRecorded: FinishedStoryScanOptions['isRecorded'] = () => false,
): Lister {
  const finishedScans = FINISHED.map((stage) => createFinishedStoryScan(stage, { boardDir, namesIn, isRecorded }));

  async function namesIn(folder: string): Promise<string[]> {
    const names = await readdir(join(boardDir, folder)).catch((error: unknown) => {
      // A missing or forbidden folder counts as empty. Any other error must not, or its stories would seem to be gone.
      if (['ENOENT', 'ENOTDIR', 'EACCES'].includes(codeOf(error) ?? '')) return [];
      throw error;
    });
    return names.filter((name) => /^[^.#~].*\.md$/i.test(name) && !/^readme\.md$/i.test(name));
  }

  return async (watched = [], round = 0) => {
    const open = STAGES.filter((stage) => !FINISHED.includes(stage));
    const found = await Promise.all(
      open.map(async (stage) => statFiles(boardDir, stage, await namesIn(STAGE_FOLDERS[stage]))),
    );
    const ids = found.flatMap(({ files }) => files.map(({ id }) => id));
    const finished = await Promise.all(finishedScans.map((scan) => scan(round)));
    // The same numbers in every folder, so that files with the same number are seen together.
    const wanted = [...new Set([...ids, ...watched, ...finished.flatMap(({ due }) => due)])];
    for (const { stage, names, misnamed } of finished)
      found.push(await statFiles(boardDir, stage, [...misnamed, ...wanted.flatMap((id) => names.get(id) ?? [])]));
    return {
      files: found.flatMap(({ files }) => files),
      misnamed: found.flatMap(({ misnamed }) => misnamed),
      highest: [...ids, ...finished.map(({ highest }) => highest)].reduce((most, id) => Math.max(most, id)),
    };
  };
}
