import { rm } from 'node:fs/promises';
import type { Git } from './git.ts';

const PROJECT_REF = /\trefs\/gangline\/([a-z0-9-]+)\/project$/gm;

/** Lets a worker that knows only the repository's URL find the project in Redis, and proves that it is the right repository. */
export async function markProject(git: Git, projectId: string, baseBranch: string): Promise<void> {
  const ref = `refs/gangline/${projectId}/project`;
  // Only the holder of the project's lease writes this ref, so a lock on it was left by a killed start.
  await rm(await git.run(['rev-parse', '--path-format=absolute', '--git-path', `${ref}.lock`]), { force: true });
  await git.run(['update-ref', ref, `refs/heads/${baseBranch}`]);
}

/** A checkout that was copied holds the original's ref beside its own. */
export async function projectsIn(git: Git, repository: string): Promise<string[]> {
  const listed = await git.run(['ls-remote', '--', repository, 'refs/gangline/*/project']);
  return [...listed.matchAll(PROJECT_REF)].map(([, id = '']) => id);
}
