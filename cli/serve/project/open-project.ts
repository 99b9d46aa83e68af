import { locateProject } from '../../../config/location.ts';
import type { BotConfig, ProjectLocation } from '../../../config/types.ts';
import type { Chat } from '../../../src/chat/chat.ts';
import type { Transport } from '../../../src/chat/transport.ts';
import { type Git, openGit } from '../../../src/infra/git/git.ts';
import { claimIdentity } from '../../../src/infra/git/project-identity.ts';
import { markProject } from '../../../src/infra/git/project-ref.ts';
import { requireRecentGit } from '../../../src/infra/git/requirements.ts';
import type { Logger } from '../../../src/infra/log.ts';
import type { Database } from '../../../src/infra/redis/database.ts';
import { openProjectRedis } from '../../../src/infra/redis/open.ts';
import { checkSandbox, type SandboxStatus } from '../../../src/infra/sandbox/status.ts';
import { MIGRATIONS } from '../../../src/maintenance/migrations/list.ts';
import { reportProblem } from '../problems.ts';
import { type Settings, watchSettings } from '../settings.ts';
import type { Shutdown } from '../shutdown.ts';
import { migrateIfOlder } from './migrate.ts';

export interface ServiceOptions {
  dir: string;
  worker: boolean;
  env: NodeJS.ProcessEnv;
  log: Logger;
  /** Every part registers here as it starts. The caller runs it, also if the start fails. */
  shutdown: Shutdown;
  /** Attached before anything can be announced, because nothing is stored for a terminal. */
  terminal?: Transport;
  onProgress(text: string): void;
  /** Another `serve` has taken the project over. */
  onLeaseLost(): void;
}

export interface Foundation {
  location: ProjectLocation;
  git: Git;
  projectId: string;
  dataDir: string;
  db: Database;
  settings: Settings;
  sandbox?: SandboxStatus;
  /** Configuration is watched before the parts that answer to it exist. They are put here once they do. */
  started: { chat?: Chat; applySettings?(): void };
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

/** Finds the project, checks what could stop the start, and opens Redis. `meanwhile` is called while that loads. */
export async function layFoundation(options: ServiceOptions, meanwhile: (bot: BotConfig) => void): Promise<Foundation> {
  const { env, log, shutdown, onProgress, onLeaseLost } = options;
  const [location] = await Promise.all([locateProject(options.dir), requireRecentGit(openGit('/'))]);
  const git = openGitUntilShutdown(location.root, shutdown);
  const started: Foundation['started'] = {};
  const settings = await watchSettings({
    ...{ location, git, env },
    onProblem: (problem) => reportProblem(problem, started.chat, log),
    onChange(file: string): void {
      log.info(`Reloaded ${file}`);
      started.applySettings?.();
    },
  });
  shutdown.add('work', settings.close);
  const sandbox = options.worker ? checkSandbox(settings.project().sandbox, env) : undefined;
  // A refusal is thrown below, once Redis is known to the shutdown.
  sandbox?.catch(() => {});
  const { id: projectId, dataDir } = await claimIdentity(location.root, env);

  const { redisUrl } = settings.bot();
  const onLoading = (): void => meanwhile(settings.bot());
  const { db, close } = await openProjectRedis({
    redisUrl,
    dataDir,
    projectId,
    env,
    log,
    onProgress,
    onLoading,
    onLeaseLost,
  });
  shutdown.add('redis', close);
  await migrateIfOlder({
    repository: { git, location, baseBranch: settings.project().baseBranch },
    store: { db, id: projectId, dataDir },
    migrations: MIGRATIONS,
    onProgress,
  });
  if (redisUrl) await markProject(git, projectId, settings.project().baseBranch);
  return { location, git, projectId, dataDir, db, settings, sandbox: await sandbox, started };
}
