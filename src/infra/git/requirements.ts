import { ConfigError } from '../../../config/config-error.ts';
import { UserError } from '../errors.ts';
import { resolve } from './commits.ts';
import type { Git } from './git.ts';

/** `merge-tree --write-tree` came with 2.38. */
export async function requireRecentGit(git: Git): Promise<void> {
  const version = await git.run(['--version']).catch(() => '');
  const [, major = 0, minor = 0] = version.match(/(\d+)\.(\d+)/)?.map(Number) ?? [];
  if (major > 2 || (major === 2 && minor >= 38)) return;
  throw new UserError(
    `Gangline needs git 2.38 or later, and found ${version || 'no git'}. See https://git-scm.com/downloads.`,
  );
}

export async function requireBaseBranch(git: Git, branch: string, file: string): Promise<void> {
  if (await resolve(git, `refs/heads/${branch}`)) return;
  const branches = await git.run(['for-each-ref', '--count=10', '--format=%(refname:short)', 'refs/heads']);
  const fix = branches ? `Set it to one of: ${branches.replaceAll('\n', ', ')}.` : 'Make a first commit.';
  throw new ConfigError(`${file}: base_branch: the repository has no branch "${branch}". ${fix}`);
}
