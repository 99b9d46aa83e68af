import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import { loadAccounts } from '../../config/bot.ts';
import { ConfigError } from '../../config/config-error.ts';
import type { AccountConfig, ProjectConfig } from '../../config/types.ts';
import { watchConfig } from '../../config/watch-config.ts';
import { createLoop } from '../../src/infra/async/loop.ts';
import { pause } from '../../src/infra/async/waiting.ts';
import { UserError } from '../../src/infra/errors.ts';
import { keepPrivate } from '../../src/infra/files/keep-private.ts';
import { openGit } from '../../src/infra/git/git.ts';
import { dataDirFor } from '../../src/infra/git/project-identity.ts';
import { requireRecentGit } from '../../src/infra/git/requirements.ts';
import type { Logger } from '../../src/infra/log.ts';
import { openDatabase } from '../../src/infra/redis/connect.ts';
import type { Database } from '../../src/infra/redis/database.ts';
import { lockDataFolder } from '../../src/infra/redis/folder-lock.ts';
import { requireCurrentFormat } from '../../src/infra/redis/format.ts';
import { checkSandbox } from '../../src/infra/sandbox/status.ts';
import { CURRENT_FORMAT } from '../../src/maintenance/migrations/list.ts';
import { startFolderRetention } from '../../src/maintenance/retention/retention.ts';
import { startToolRelay } from '../../src/mcp/relay/relay.ts';
import { sharedConfig } from '../../src/pipeline/protocol/shared-config.ts';
import { createSkillsFor } from '../../src/worker/attempts/skills-prompt.ts';
import { startWorker } from '../../src/worker/worker.ts';
import { createLifetime, type Lifetime } from '../lifetime.ts';
import { redactor, serviceLogger } from '../output.ts';
import { createShutdown, type Shutdown } from '../serve/shutdown.ts';
import { findProject } from './find-project.ts';

const FOLLOW_CONFIG_MS = 1000;

export interface WorkerFlags {
  redisUrl: string;
  repo: string;
  config?: string;
  project?: string;
  concurrency?: number;
}

/** The first folder that no running worker holds: a restart gets its old one back, and its worktrees with it. */
async function claimDataDir(projectId: string, shutdown: Shutdown): Promise<string> {
  for (let slot = 1; ; slot++) {
    const dataDir = `${dataDirFor(projectId, process.env)}-worker-${slot}`;
    await mkdir(dataDir, { recursive: true, mode: 0o700 });
    try {
      shutdown.add('redis', (await lockDataFolder(dataDir)).release);
      return dataDir;
    } catch (error) {
      if (!(error instanceof UserError) || slot === 256) throw error;
    }
  }
}

async function followAccounts(
  file: string | undefined,
  shutdown: Shutdown,
  log: Logger,
): Promise<() => AccountConfig[]> {
  if (file === undefined) return () => [];
  if (!existsSync(file))
    throw new ConfigError(`--config names ${file}, which does not exist. Give the path of a bot.toml.`);
  await keepPrivate(file, log);
  const load = (): Promise<AccountConfig[]> => loadAccounts(resolve(file), process.env);
  const live = await watchConfig({
    files: [file],
    load,
    onChange(accounts): void {
      redactor.learn(accounts);
      log.info(`Reloaded ${file}`);
    },
    onError: ({ message }) => log.warn(message),
  });
  shutdown.add('work', live.close);
  return live.current;
}

async function followConfig(
  db: Database,
  { signal, end }: Lifetime,
  shutdown: Shutdown,
  log: Logger,
): Promise<() => ProjectConfig> {
  let first = await sharedConfig(db);
  if (!first)
    log.warn(
      'Waiting for "gangline serve" to use this Redis. Its redis_url must be the same as --redis-url, and it must be this version of Gangline.',
    );
  for (; !first; first = await sharedConfig(db)) {
    await pause(FOLLOW_CONFIG_MS, signal);
    signal.throwIfAborted();
  }
  let config = first;
  async function pass(): Promise<void> {
    try {
      config = (await sharedConfig(db)) ?? config;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      // `serve` was upgraded, and has no more work for this version.
      log.error(error.message);
      end(1);
    }
  }
  const loop = createLoop({ name: 'Reading the configuration', everyMs: FOLLOW_CONFIG_MS, log, pass });
  loop.wake();
  shutdown.add('work', loop.stop);
  return () => config;
}

async function startAndJoin(flags: WorkerFlags, life: Lifetime, shutdown: Shutdown, log: Logger): Promise<void> {
  const repository = existsSync(flags.repo) ? resolve(flags.repo) : flags.repo;
  await requireRecentGit(openGit('/'));
  const accounts = await followAccounts(flags.config, shutdown, log);
  redactor.learn([flags, accounts()]);
  const projectId = await findProject(repository, flags.project, life.signal, log);
  const db = await openDatabase({ url: flags.redisUrl }, projectId, log);
  shutdown.add('redis', db.close);
  await requireCurrentFormat(db, CURRENT_FORMAT);
  const config = await followConfig(db, life, shutdown, log);
  const sandbox = await checkSandbox(config().sandbox, process.env);
  log[sandbox.isOn ? 'info' : 'warn'](sandbox.text);
  const dataDir = await claimDataDir(projectId, shutdown);
  shutdown.add('work', startFolderRetention({ db, dataDir, log }).stop);
  const { concurrency } = flags;
  const relay = await startToolRelay({ db, log });
  shutdown.add('records', relay.close);
  const worker = await startWorker({
    db,
    projectId,
    repository,
    dataDir,
    env: process.env,
    accounts,
    config,
    concurrency,
    relay,
    privatePaths: flags.config ? [resolve(flags.config)] : [],
    skillsFor: createSkillsFor(db, process.env),
    log,
  });
  shutdown.add('work', worker.stop);
  log.info(`Worker ${worker.name} has joined ${projectId}. Its worktrees and logs are in ${dataDir}.`);
}

/** `gangline worker`: agents and gates only, with nothing of the project but Redis and its repository. */
export async function runWorker(flags: WorkerFlags): Promise<number> {
  const log = serviceLogger(process.env);
  const life = createLifetime(log);
  const shutdown = createShutdown(log);
  try {
    await life.unlessEnded(startAndJoin(flags, life, shutdown, log));
    return await life.ended;
  } finally {
    await shutdown.run();
  }
}
