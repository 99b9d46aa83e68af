import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { codeOf } from '../../infra/errors.ts';
import { DRAFT_SUFFIX, replaceFile } from '../../infra/files/replace-file.ts';
import { parseStoryName, STAGE_FOLDERS } from '../../pipeline/story-format/story-name.ts';
import { type Bytes, DATA_FOLDERS, type Files, fromBuffer, toBuffer } from './contents.ts';

const MATRIX_PROGRESS = 'matrix/progress.json';

function unlessAbsent(error: unknown): undefined {
  if (!['ENOENT', 'EISDIR'].includes(codeOf(error) ?? '')) throw error;
  return undefined;
}

async function readFolders(root: string, folders: string[], isWanted: (name: string) => boolean): Promise<Files> {
  const files: Files = {};
  for (const folder of folders) {
    const names = (await readdir(join(root, folder)).catch(unlessAbsent)) ?? [];
    for (const name of names.filter((each) => !each.startsWith('.') && isWanted(each)).sort()) {
      const content = await readFile(join(root, folder, name)).catch(unlessAbsent);
      if (content) files[`${folder}/${name}`] = fromBuffer(content);
    }
  }
  return files;
}

function storyOf(path: string): number | undefined {
  return parseStoryName(basename(path))?.id;
}

export function readStoryFiles(boardDir: string): Promise<Files> {
  return readFolders(boardDir, Object.values(STAGE_FOLDERS), (name) => storyOf(name) !== undefined);
}

export function readDataFiles(dataDir: string): Promise<Files> {
  return readFolders(dataDir, DATA_FOLDERS, (name) => !name.endsWith(DRAFT_SUFFIX));
}

async function put(file: string, content: Bytes, isPrivate: boolean): Promise<void> {
  const draft = join(dirname(file), '.gangline-draft');
  await mkdir(dirname(file), { recursive: true, mode: isPrivate ? 0o700 : undefined });
  await replaceFile(file, toBuffer(content), { mode: isPrivate ? 0o600 : undefined, draft });
}

/**
 * Restores the file of each story in the backup, and leaves those of other stories alone. A file whose text the backup
 * lacks is first copied to `keepIn`. Returns the paths of the copied files.
 */
export async function restoreStoryFiles(boardDir: string, files: Files, keepIn: string): Promise<string[]> {
  const present = await readStoryFiles(boardDir);
  const isSame = (one: Bytes | undefined, other: Bytes): boolean =>
    one !== undefined && toBuffer(one).equals(toBuffer(other));
  const saved = Object.entries(files);
  const ids = new Set(Object.keys(files).map(storyOf));
  const inTheWay = Object.entries(present).filter(([path, now]) => ids.has(storyOf(path)) && !isSame(files[path], now));
  const differing = inTheWay.filter(
    ([path, now]) => !saved.some(([other, then]) => basename(other) === basename(path) && isSame(then, now)),
  );

  for (const [path, content] of differing) await put(join(keepIn, path), content, true);
  for (const [path] of inTheWay) await rm(join(boardDir, path));
  for (const [path, content] of saved)
    if (!isSame(present[path], content)) await put(join(boardDir, path), content, false);
  return differing.map(([path]) => path);
}

/** Syncing from the backup's position would run every command since then a second time. */
function withoutSyncPosition(progress: Bytes): Bytes {
  return JSON.stringify({ ...JSON.parse(toBuffer(progress).toString()), since: undefined, waiting: undefined });
}

/**
 * Restores only missing files: a present credential is newer than the backup's, and old Matrix keys cannot read new
 * messages.
 */
export async function restoreDataFiles(dataDir: string, files: Files): Promise<void> {
  for (const [path, content] of Object.entries(files)) {
    const file = join(dataDir, path);
    if (!existsSync(file)) await put(file, path === MATRIX_PROGRESS ? withoutSyncPosition(content) : content, true);
  }
}
