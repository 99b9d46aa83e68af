import type { Database } from './database.ts';
import { lockDataFolder } from './folder-lock.ts';
import { acquireLease } from './lease.ts';
import { type PrivateRedisOptions, startPrivateRedis } from './server/private-server.ts';
import type { RedisTarget } from './target.ts';

interface ProjectRedisOptions extends PrivateRedisOptions {
  redisUrl?: string;
  projectId: string;
  onLeaseLost(): void;
}

/**
 * Starts Redis if needed, connects, and takes the project's lock or lease. Check the data's format next, now that
 * nobody else can change it.
 */
export async function openProjectRedis(
  options: ProjectRedisOptions,
): Promise<{ db: Database; close(): Promise<void> }> {
  const { redisUrl, log } = options;
  const cleanups: (() => Promise<void> | void)[] = [];

  async function undo(): Promise<void> {
    for (const cleanup of cleanups.reverse()) {
      try {
        await cleanup();
      } catch (err) {
        log.error({ err }, 'Closing Redis failed');
      }
    }
  }

  try {
    let target: RedisTarget;
    if (redisUrl === undefined) {
      const server = await startPrivateRedis(options);
      cleanups.push(server.stop);
      target = server.target;
    } else {
      // The lease alone would miss a serve that was started before redis_url was set or changed.
      cleanups.push((await lockDataFolder(options.dataDir)).release);
      target = { url: redisUrl };
    }
    // Imported here, so that the client's code loads while a private server reads its data.
    const { openDatabase } = await import('./connect.ts');
    const db = await openDatabase(target, options.projectId, log);
    cleanups.push(db.close);
    // A private Redis needs no lease: it is only reached with its folder's lock, and a lease left in it would delay a
    // restart.
    if (redisUrl !== undefined) cleanups.push((await acquireLease({ db, log, onLost: options.onLeaseLost })).release);

    let closed: Promise<void> | undefined;
    return { db, close: () => (closed ??= undo()) };
  } catch (error) {
    await undo();
    throw error;
  }
}
