import { constants, copyFile, mkdir, readFile, readlink, rm, rmdir, symlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { encodeBytes } from '../../infra/bytes.ts';
import { fields, type Git } from '../../infra/git/git.ts';
import { fingerprint } from '../../infra/text.ts';
import { type FileChange, fileAt, foldersOf, isFileMode, occupantOf, statOf } from './checkout-files.ts';

/** Comparing runs the person's filters, and one of those may be why the landing was ended. */
const COMPARE_TIMEOUT_MS = 10_000;

/** Plain copies of the files that a landing replaces. Git could restore them only through a filter, which may hang. */
export interface CheckoutBackup {
  /** The checkout. */
  root: string;
  /** Where the copies are kept. */
  folder: string;
}

function copyOf({ folder }: CheckoutBackup, path: string): Buffer {
  return fileAt(folder, fingerprint(encodeBytes(path)));
}

async function copy(from: Buffer, to: Buffer): Promise<void> {
  if ((await statOf(from))?.isSymbolicLink()) await symlink(await readlink(from, 'buffer'), to);
  else await copyFile(from, to, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
}

async function describe(file: Buffer): Promise<string | undefined> {
  const stats = await statOf(file);
  if (stats?.isSymbolicLink()) return `link ${await readlink(file, 'latin1')}`;
  return stats?.isFile() ? `${stats.mode & constants.S_IXUSR} ${fingerprint(await readFile(file))}` : undefined;
}

async function isPresent({ root }: CheckoutBackup, path: string): Promise<boolean> {
  const occupant = await occupantOf(root, path);
  return occupant?.path === path && (occupant.stats.isFile() || occupant.stats.isSymbolicLink());
}

export async function backUpFiles(backup: CheckoutBackup, changes: FileChange[]): Promise<void> {
  for (const { path } of changes) {
    if (await isPresent(backup, path)) await copy(fileAt(backup.root, path), copyOf(backup, path));
  }
}

/** The paths whose files are exactly what the landing writes. None, if git cannot tell. */
async function writtenByLanding(git: Git, { folder }: CheckoutBackup, changes: FileChange[]): Promise<string[]> {
  if (changes.length === 0) return [];
  const index = join(folder, 'comparison');
  await Promise.all([index, `${index}.lock`].map((file) => rm(file, { force: true })));
  const options = { env: { GIT_INDEX_FILE: index }, timeoutMs: COMPARE_TIMEOUT_MS };
  const input = changes.map(({ mode, blob, path }) => `${mode} ${blob}\t${path}\0`).join('');
  await git.run(['update-index', '-z', '--index-info'], { ...options, input });
  try {
    await git.run(['update-index', '-q', '--refresh'], options);
    const unlike = new Set(fields(await git.run(['diff-files', '--name-only', '-z'], options)));
    return changes.map(({ path }) => path).filter((path) => !unlike.has(path));
  } catch {
    return [];
  }
}

async function removeWithEmptyFolders(root: string, path: string): Promise<void> {
  await rm(fileAt(root, path));
  for (const folder of foldersOf(path).reverse()) await rmdir(fileAt(root, folder)).catch(() => {});
}

/**
 * Undoes what a landing wrote. A file that is neither the old one nor the landing's is left alone, and its path
 * returned.
 */
export async function restoreFiles(git: Git, backup: CheckoutBackup, changes: FileChange[]): Promise<string[]> {
  const { root } = backup;
  const altered: FileChange[] = [];
  for (const change of changes) {
    if (!(await isPresent(backup, change.path))) continue;
    const [now, before] = await Promise.all([fileAt(root, change.path), copyOf(backup, change.path)].map(describe));
    if (now !== before) altered.push(change);
  }
  const left = new Set(altered.map(({ path }) => path));
  const candidates = altered.filter(({ mode }) => isFileMode(mode));
  for (const path of await writtenByLanding(git, backup, candidates)) {
    await removeWithEmptyFolders(root, path);
    left.delete(path);
  }
  for (const { path } of changes) {
    if (!(await statOf(copyOf(backup, path))) || (await isPresent(backup, path))) continue;
    if (await occupantOf(root, path)) left.add(path);
    else {
      await mkdir(fileAt(root, dirname(path)), { recursive: true });
      await copy(copyOf(backup, path), fileAt(root, path));
    }
  }
  return [...left];
}
