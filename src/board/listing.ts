import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { STAGES, type Stage, type StoryType } from '../pipeline/story.ts';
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
}

async function listStage(boardDir: string, stage: Stage): Promise<Listing> {
  const folder = STAGE_FOLDERS[stage];
  const names = await readdir(join(boardDir, folder)).catch(() => []);
  const listing: Listing = { files: [], misnamed: [] };
  const stories = names.filter((name) => /^[^.#~].*\.md$/i.test(name) && !/^readme\.md$/i.test(name));
  await Promise.all(
    stories.map(async (name) => {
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

const ARCHIVE_REFRESH_MS = 60_000;

/** Lists the board. The archive only grows, so it is listed again just when a file comes or goes, and once a minute. */
export function createLister(boardDir: string): () => Promise<Listing> {
  let archive: { key: string; listing: Listing } | undefined;

  async function listArchive(): Promise<Listing> {
    const changedAt = (await stat(join(boardDir, STAGE_FOLDERS.archived)).catch(() => undefined))?.ctimeMs ?? 0;
    // A folder's time is too coarse to show a second change that follows at once.
    const isSettled = Date.now() - changedAt > 2000;
    const key = `${changedAt} ${isSettled} ${Math.floor(Date.now() / ARCHIVE_REFRESH_MS)}`;
    if (archive?.key !== key || !isSettled) archive = { key, listing: await listStage(boardDir, 'archived') };
    return archive.listing;
  }

  return async () => {
    const stages = await Promise.all(
      STAGES.map((stage) => (stage === 'archived' ? listArchive() : listStage(boardDir, stage))),
    );
    return { files: stages.flatMap(({ files }) => files), misnamed: stages.flatMap(({ misnamed }) => misnamed) };
  };
}
