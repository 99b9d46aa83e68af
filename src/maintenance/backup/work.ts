import { existsSync } from 'node:fs';
import { copyFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError } from '../../infra/errors.ts';
import { resolve } from '../../infra/git/commits.ts';
import { type Git, openGit } from '../../infra/git/git.ts';
import type { BackupContents } from './contents.ts';

type Refs = BackupContents['refs'];
type Commits = Pick<BackupContents, 'base' | 'refs'>;

export function projectRefs(projectId: string): string {
  return `refs/gangline/${projectId}/`;
}

export async function listRefs(git: Git, projectId: string): Promise<Refs> {
  const prefix = projectRefs(projectId);
  const listed = await git.run(['for-each-ref', '--format=%(refname) %(objectname)', prefix]);
  const refs = [...listed.matchAll(/^(\S+) (\w+)$/gm)].map(([, ref = '', commit]) => [
    ref.slice(prefix.length),
    commit,
  ]);
  // The ref "project" only marks the repository, and `serve` writes it.
  return Object.fromEntries(refs.filter(([name]) => name !== 'project'));
}

/** Adds a ref for each of these commits of a story that has none. */
export function withLeftOverRefs(refs: Refs, commits: { storyId: number | string; commit: string }[]): Refs {
  const named = new Set(Object.values(refs));
  const more = commits.filter(({ commit }) => !named.has(commit));
  const entries = more.map(({ storyId, commit }) => [`${storyId}/left-over/${commit.slice(0, 7)}`, commit]);
  return { ...refs, ...Object.fromEntries(entries) };
}

export async function setRefs(git: Git, prefix: string, refs: Refs): Promise<void> {
  const input = Object.entries(refs).map(([name, commit]) => `update ${prefix}${name} ${commit}\n`);
  if (input.length > 0) await git.run(['update-ref', '--stdin'], { input: input.join('') });
}

/** An empty repository that sees the objects of `git`, which nothing done in it can change. */
async function openScratchRepository(git: Git, scratch: string): Promise<Git> {
  const asked = ['--show-object-format', '--path-format=absolute', '--git-path', 'objects', '--git-path', 'shallow'];
  const [format, objects, shallow = ''] = (await git.run(['rev-parse', ...asked])).split('\n');
  const dir = join(scratch, 'scratch.git');
  await openGit(scratch).run(['init', '--bare', `--object-format=${format}`, dir]);
  await writeFile(join(dir, 'objects', 'info', 'alternates'), `${objects}\n`);
  if (existsSync(shallow)) await copyFile(shallow, join(dir, 'shallow'));
  return openGit(dir);
}

/** Bundles what a fresh clone would lack: all that the base's upstream does not have. Undefined if that is nothing. */
export async function bundleWork(
  git: Git,
  baseBranch: string,
  { base, refs }: Commits,
  scratch: string,
): Promise<string | undefined> {
  const pushed = await resolve(git, `${baseBranch}@{upstream}`);
  const scratchGit = await openScratchRepository(git, scratch);
  await setRefs(scratchGit, 'refs/saved/', { ...refs, base });
  const range = ['--all', ...(pushed ? [`^${pushed}`] : [])];
  if ((await scratchGit.run(['rev-list', '--count', '--max-count=1', ...range])) === '0') return undefined;
  const bundle = join(scratch, 'work.bundle');
  await scratchGit.run(['bundle', 'create', bundle, ...range]);
  return bundle;
}

/**
 * Unbundles into a scratch repository, and throws unless the bundle and the repository together hold all of the work.
 */
export async function verifyWork(
  git: Git,
  { base, refs }: Commits,
  bundle: string | undefined,
  scratch: string,
): Promise<void> {
  const scratchGit = await openScratchRepository(git, scratch);
  const input = `${[base, ...Object.values(refs)].join('\n')}\n`;
  const unbundled = bundle ? await scratchGit.exec(['bundle', 'unbundle', bundle]) : undefined;
  const { code, stderr } = unbundled?.code
    ? unbundled
    : await scratchGit.exec(['rev-list', '--objects', '--count', '--stdin', '--not', '--alternate-refs'], { input });
  if (code === 0) return;
  throw new UserError(
    `The backup's commits do not fit this repository (${stderr.trim().replace(/\s+/g, ' ').slice(0, 300)}). ` +
      'Restore into a full clone of the same repository, after `git fetch`. Nothing was changed.',
  );
}
