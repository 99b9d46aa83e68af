import { locateProject } from '../../config/location.ts';
import type { Transport } from '../../src/chat/transport.ts';
import { openGit } from '../../src/infra/git/git.ts';
import { markProject } from '../../src/infra/git/project-ref.ts';
import { requireRecentGit } from '../../src/infra/git/requirements.ts';
import { openProjectRedis } from '../../src/infra/redis/open.ts';
import { checkSandbox, type SandboxStatus } from '../../src/infra/sandbox/status.ts';
import { MIGRATIONS } from '../../src/maintenance/migrations/list.ts';
import { preloadTransports } from '../../transports/attach.ts';
import { PLATFORMS } from '../../transports/index.ts';
import { watchBotSettings } from './bot/bot-settings.ts';
import type { Bot } from './bot/start-bot.ts';
import type { ProcessOptions } from './process-options.ts';
import { migrateIfOlder } from './project/migrate.ts';
import { openRepository } from './project/open-repository.ts';
import type { Project } from './project/start-project.ts';

export interface ServiceOptions extends ProcessOptions {
  dir: string;
  /** Whether agents and gates run in this process. */
  worker: boolean;
  terminal?: Transport;
  /** Aborts if the process is told to stop, which ends a download of Redis. */
  signal: AbortSignal;
  onProgress(text: string): void;
  /** Another `serve` has taken the project over. */
  onLeaseLost(): void;
}

export interface Service {
  bot: Bot;
  project: Project;
  /** Absent if no agents or gates run here. */
  sandbox?: SandboxStatus;
}

/** Most of the code, which is loaded while Redis reads its data. */
function loadCode(): Promise<[typeof import('./bot/start-bot.ts'), typeof import('./project/start-project.ts')]> {
  return Promise.all([import('./bot/start-bot.ts'), import('./project/start-project.ts')]);
}

/** Starts everything that `serve` runs: the bot, which a team has once, and its one project. */
export async function startService(options: ServiceOptions): Promise<Service> {
  const { env, log, shutdown, worker, terminal, signal, onProgress, onLeaseLost } = options;

  // 1. Read and check what could stop the start.
  const [location] = await Promise.all([locateProject(options.dir), requireRecentGit(openGit('/'))]);
  const settings = await watchBotSettings(location, options);
  const repository = await openRepository(location, options);
  const { git, projectId, dataDir } = repository;
  const config = repository.settings.current;
  const sandboxCheck = worker ? checkSandbox(config().sandbox, env) : undefined;
  // A refusal is thrown below, once Redis is known to the shutdown.
  sandboxCheck?.catch(() => {});

  // 2. Open Redis, which shuts out any other `serve`, and migrate the data before anything reads it.
  const { redisUrl } = settings.current();
  const { db, close } = await openProjectRedis({
    ...{ redisUrl, dataDir, projectId, env, log, signal, onProgress, onLeaseLost },
    // A failure shows when the code is imported again.
    onLoading: () => void Promise.allSettled([loadCode(), ...preloadTransports(PLATFORMS, settings.current())]),
  });
  shutdown.add('redis', close);
  const { baseBranch } = config();
  await migrateIfOlder({
    repository: { git, location, baseBranch },
    store: { db, id: projectId, dataDir },
    migrations: MIGRATIONS,
    onProgress,
  });
  if (redisUrl) await markProject(git, projectId, baseBranch);
  const sandbox = await sandboxCheck;

  // 3. The bot takes the port before the project begins any work, so that a clash stops the start at no cost.
  const [{ startBot }, { startProject }] = await loadCode();
  const bot = await startBot({
    ...{ db, dataDir, settings, terminal, env, log, shutdown },
    zone: () => config().timezone,
  });
  const project = await startProject({ bot, repository, db, worker, env, log, shutdown });

  // 4. Commands run once the project can carry them out. Stored ones go first: one may cancel an overdue timer.
  await bot.startChat();
  await project.startTimers();
  await bot.markReady();
  return { bot, project, sandbox };
}
