import { configFile } from '../../../config/location.ts';
import type { ProjectConfig, ProjectLocation } from '../../../config/types.ts';
import { type Git, openGit } from '../../../src/infra/git/git.ts';
import { claimIdentity } from '../../../src/infra/git/project-identity.ts';
import type { ProcessOptions } from '../process-options.ts';
import { type Settings, watchSettings } from '../settings.ts';
import type { Shutdown } from '../shutdown.ts';
import { projectLoader } from './project-settings.ts';

/** What is known of a project before Redis is open. */
export interface Repository {
  location: ProjectLocation;
  git: Git;
  projectId: string;
  dataDir: string;
  settings: Settings<ProjectConfig>;
}

/** Git ends once work and records are saved. One that ignores SIGTERM is killed before the last phase is over. */
function openGitUntilShutdown(root: string, shutdown: Shutdown): Git {
  const stopping = new AbortController();
  const git = openGit(root, stopping.signal);
  shutdown.add('chat', () => {
    stopping.abort();
    return git.settled();
  });
  shutdown.add('redis', git.settled);
  return git;
}

/** Reads and checks project.toml, and finds the project's id and data folder. */
export async function openRepository(
  location: ProjectLocation,
  { env, log, shutdown }: ProcessOptions,
): Promise<Repository> {
  const git = openGitUntilShutdown(location.root, shutdown);
  const file = configFile(location, 'project.toml');
  const settings = await watchSettings({ file, load: await projectLoader(location, git), log, shutdown });
  const { id: projectId, dataDir } = await claimIdentity(location.root, env);
  return { location, git, projectId, dataDir, settings };
}
