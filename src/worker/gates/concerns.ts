import picomatch from 'picomatch';
import { PROJECT_FOLDERS } from '../../../config/location.ts';
import type { ProjectConfig } from '../../../config/types.ts';
import { readable } from '../../infra/bytes.ts';
import { fields, type Git } from '../../infra/git/git.ts';
import { listSome } from '../../infra/text.ts';
import { gateFilesAmong } from './gate-tampering.ts';

/** These files define the gates, so they are protected whatever the configuration says. */
const ALWAYS_PROTECTED = PROJECT_FOLDERS.map((folder) => `${folder}/*.toml`);

export function protectedAmong(paths: string[], patterns: string[]): string[] {
  const globs = [...ALWAYS_PROTECTED, ...patterns].map((pattern) => pattern.replace(/^\.?\/|\/$/g, ''));
  // Case is ignored because some file systems ignore it; a folder's name covers what it holds.
  const matches = picomatch([...globs, ...globs.map((glob) => `${glob}/**`)], { dot: true, nocase: true });
  // A link in the place of a folder redirects everything below it.
  const replacesFolder = (path: string): boolean =>
    globs.some((glob) => glob.toLowerCase().startsWith(`${path.toLowerCase()}/`));
  return paths.filter((path) => matches(path) || replacesFolder(path));
}

export async function withConflictMarkers(git: Git, base: string, tree: string): Promise<string[]> {
  const marker = '^<<<<<<< ';
  const touched = new Set(fields(await git.run(['diff-tree', '-r', '-z', '--name-only', `-G${marker}`, base, tree])));
  if (touched.size === 0) return [];
  // The whole tree is searched, since an argument cannot hold a name that is not UTF-8.
  const { code, stdout, stderr } = await git.exec(['grep', '-l', '-z', '-e', marker, tree]);
  if (code > 1) throw new Error(`git grep failed: ${stderr.trim()}`);
  return fields(stdout)
    .map((entry) => entry.slice(tree.length + 1))
    .filter((path) => touched.has(path));
}

/**
 * The reasons why a change needs a person's review, even if the gates pass. Each completes "It waits for review because
 * …".
 */
export async function concernsAbout(
  git: Git,
  base: string,
  { tree, paths }: { tree: string; paths: string[] },
  { gates, protectedPaths }: ProjectConfig,
): Promise<string[]> {
  const gateFiles = protectedPaths.length > 0 ? await gateFilesAmong(git, base, tree, paths, gates) : [];
  const guarded = [...new Set([...protectedAmong(paths, protectedPaths), ...gateFiles])];
  const marked = await withConflictMarkers(git, base, tree);
  return [
    ...(gates.length === 0 ? ['the project has no gates'] : []),
    ...(guarded.length > 0 ? [`it changes protected files (${listSome(guarded)})`] : []),
    ...(marked.length > 0 ? [`it has conflict markers (${listSome(marked)})`] : []),
  ].map(readable);
}
