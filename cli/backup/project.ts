import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { configFile, locateProject } from '../../config/location.ts';
import { readSecrets } from '../../config/secrets.ts';
import { readToml } from '../../config/toml-file.ts';
import { validate } from '../../config/validate.ts';
import { openGit } from '../../src/infra/git/git.ts';
import type { ProjectIdentity } from '../../src/infra/git/project-identity.ts';
import { requireRecentGit } from '../../src/infra/git/requirements.ts';
import { silentLogger } from '../../src/infra/log.ts';
import { openDatabase, type RedisTarget } from '../../src/infra/redis/connect.ts';
import { FORMAT_KEY, readOrStampFormat, requireKnownFormat } from '../../src/infra/redis/format.ts';
import { openProjectRedis } from '../../src/infra/redis/open.ts';
import { SOCKET_FILE } from '../../src/infra/redis/server/server-process.ts';
import { isListening, prepareSocketFolder } from '../../src/infra/redis/socket-folder.ts';
import { unlessLost } from '../../src/infra/redis/unless-lost.ts';
import type { ProjectStorage, Repository } from '../../src/maintenance/backup/backup.ts';
import type { Migrator } from '../../src/maintenance/backup/format.ts';
import { MIGRATIONS } from '../../src/maintenance/migrations/list.ts';
import { createMigrator } from '../../src/maintenance/migrations/migrator.ts';
import { projectLoader } from '../serve/project/project-settings.ts';

export interface BackupProject extends Repository {
  redisUrl?: string;
  env: NodeJS.ProcessEnv;
  migrator: Migrator;
}

/** No other secret is read, since this shell may lack the service's variables. */
async function readRedisUrl(file: string, env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const { redis_url } = await readToml(file);
  if (redis_url === undefined) return undefined;
  const read = await readSecrets({ redis_url }, { env, folder: dirname(file) });
  return validate(z.object({ redis_url: z.string() }), { file, ...read }).redis_url;
}

export async function openProject(
  dir: string,
  env: NodeJS.ProcessEnv,
  migrations = MIGRATIONS,
): Promise<BackupProject> {
  const location = await locateProject(dir);
  const git = openGit(location.root);
  await requireRecentGit(git);
  const { baseBranch } = await (await projectLoader(location, git))();
  const redisUrl = await readRedisUrl(configFile(location, 'bot.toml'), env);
  return { git, location, baseBranch, env, redisUrl, migrator: createMigrator(migrations) };
}

/** Takes the project's lease, as `serve` does, and so refuses if one runs. Data in an older format is left as it is. */
export async function withExclusiveStorage<Result>(
  { redisUrl, env, migrator }: BackupProject,
  identity: ProjectIdentity,
  use: (store: ProjectStorage) => Promise<Result>,
): Promise<Result> {
  const { db, close } = await openProjectRedis({
    ...{ redisUrl, env, dataDir: identity.dataDir, projectId: identity.id, log: silentLogger },
    onProgress: console.error,
    onLeaseLost: () => db.redis.disconnect(),
  });
  const work = readOrStampFormat(db, migrator.current).then(() => use({ ...identity, db }));
  return unlessLost(db.redis, work).finally(close);
}

async function runningPrivateRedis(dataDir: string): Promise<RedisTarget | undefined> {
  const folder = await prepareSocketFolder(join(dataDir, 'redis'));
  const socket = join(folder.shortPath, SOCKET_FILE);
  if (!(await isListening(socket))) return undefined;
  return { socket, password: await readFile(join(folder.path, 'password'), 'utf8') };
}

/** For reading only. It shares the Redis of a running service, if there is one. */
export async function withStorage<Result>(
  project: BackupProject,
  identity: ProjectIdentity,
  use: (store: ProjectStorage) => Promise<Result>,
): Promise<Result> {
  const target = project.redisUrl ? { url: project.redisUrl } : await runningPrivateRedis(identity.dataDir);
  if (!target) return withExclusiveStorage(project, identity, use);
  const db = await openDatabase(target, identity.id, silentLogger);
  async function read(): Promise<Result> {
    const format = await db.redis.get(db.key(FORMAT_KEY));
    if (format) requireKnownFormat(format, project.migrator.current);
    return use({ ...identity, db });
  }
  return unlessLost(db.redis, read()).finally(db.close);
}
