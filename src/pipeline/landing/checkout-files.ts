import type { Stats } from 'node:fs';
import { lstat, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { decodeBytes, encodeBytes } from '../../infra/bytes.ts';
import { fields, type Git } from '../../infra/git/git.ts';

const ABSENT = '000000';
const SUBMODULE = '160000';

/** A path that differs between two trees, with its mode on each side and its new content. */
export interface FileChange {
  path: string;
  oldMode: string;
  mode: string;
  blob: string;
}

export function isFileMode(mode: string): boolean {
  return mode !== ABSENT && mode !== SUBMODULE;
}

/** As bytes, since a name need not be UTF-8. */
export function fileAt(root: string, path: string): Buffer {
  return encodeBytes(join(root, path));
}

export function statOf(file: Buffer): Promise<Stats | undefined> {
  return lstat(file).catch(() => undefined);
}

/** The folders that lead to a path, outermost first. */
export function foldersOf(path: string): string[] {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
}

/** What stands at a path, or the file or link that stands in the place of one of its folders. */
export async function occupantOf(root: string, path: string): Promise<{ path: string; stats: Stats } | undefined> {
  for (const each of [...foldersOf(path), path]) {
    const stats = await statOf(fileAt(root, each));
    if (!stats) return undefined;
    if (each === path || !stats.isDirectory()) return { path: each, stats };
  }
  return undefined;
}

export async function changesBetween(git: Git, from: string, to: string): Promise<FileChange[]> {
  const raw = await git.run(['diff-tree', '-r', '-z', '--no-renames', from, to]);
  return [...raw.matchAll(/:(\d+) (\d+) \w+ (\w+) \w\0([^\0]+)\0/g)].map(
    ([, oldMode = '', mode = '', blob = '', path = '']) => ({ path, oldMode, mode, blob }),
  );
}

/** The paths at which the index differs from this tree. */
export async function stagedAgainst(git: Git, tree: string): Promise<Set<string>> {
  return new Set(fields(await git.run(['diff-index', '--cached', '--name-only', '--no-renames', '-z', tree, '--'])));
}

async function filesIn(root: string, path: string): Promise<string[]> {
  if (!(await statOf(fileAt(root, path)))?.isDirectory()) return [path];
  const names = await readdir(fileAt(root, path), 'buffer');
  return (await Promise.all(names.map((name) => filesIn(root, `${path}/${decodeBytes(name)}`)))).flat();
}

/** Looked for on the disk, because `read-tree` would overwrite those that git ignores. */
async function untrackedInTheWay(root: string, changes: FileChange[]): Promise<string[]> {
  // Compared by inode, for file systems that ignore case or Unicode normalisation.
  const identify = async (path: string): Promise<string> =>
    `${(await statOf(fileAt(root, path)))?.ino} ${path.normalize().toLowerCase()}`;
  const tracked = changes.filter(({ oldMode }) => oldMode !== ABSENT);
  const replaced = new Set(await Promise.all(tracked.map(({ path }) => identify(path))));
  const untracked = new Set<string>();
  for (const { path, mode } of changes.filter((change) => change.mode !== ABSENT)) {
    const occupant = await occupantOf(root, path);
    if (!occupant || (mode === SUBMODULE && occupant.stats.isDirectory())) continue;
    for (const file of await filesIn(root, occupant.path)) if (!replaced.has(await identify(file))) untracked.add(file);
  }
  return [...untracked];
}

/** The person's own files and edits that would be lost if the checkout at `root` went from one tree to the other. */
export async function editsInTheWay(git: Git, root: string, from: string, to: string): Promise<string[]> {
  const [changes, staged, unlikeTarget, status] = await Promise.all([
    changesBetween(git, from, to),
    stagedAgainst(git, from),
    stagedAgainst(git, to),
    git.run(['status', '--porcelain', '-z', '--no-renames', '--untracked-files=no', '--ignore-submodules']),
  ]);
  const entries = fields(status).filter((entry) => entry[1] !== ' ' && entry[1] !== 'D');
  const edited = new Set(entries.map((entry) => entry.slice(3)));
  // A file that is staged exactly as it would land loses nothing.
  const pending = changes.filter(({ path }) => unlikeTarget.has(path));
  const paths = changes.map(({ path }) => path);
  const tracked = paths.filter((path) => edited.has(path) || (staged.has(path) && unlikeTarget.has(path)));
  return [...new Set([...tracked, ...(await untrackedInTheWay(root, pending))])];
}
