import { randomBytes } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { backoff, pause } from '../../async/waiting.ts';
import { messageOf } from '../../errors.ts';
import type { Logger } from '../../log.ts';
import { lockDataFolder } from '../folder-lock.ts';
import { prepareSocketFolder } from '../socket-folder.ts';
import type { RedisTarget } from '../target.ts';
import { type FindServerOptions, findRedisServer } from './find-server.ts';
import { endServer, replaceServer, type ServerSettings, SOCKET_FILE } from './server-process.ts';

const MAX_BACKOFF_MS = 10_000;
const STEADY_AFTER_MS = 10_000;
const RELINK_MS = 60_000;

export interface PrivateRedisOptions extends FindServerOptions {
  dataDir: string;
  log: Logger;
  /** Called when the server has begun to read its data, so that this process can do other work meanwhile. */
  onLoading?(): void;
}

/** Runs and supervises the Redis in `dataDir`. Refuses, touching nothing, if another `serve` has that folder. */
export async function startPrivateRedis(
  options: PrivateRedisOptions,
): Promise<{ target: RedisTarget; stop(): Promise<void> }> {
  const lock = await lockDataFolder(options.dataDir);
  try {
    const binary = await findRedisServer(options);
    const folder = await prepareSocketFolder(join(options.dataDir, 'redis'));
    const password = await keptPassword(join(folder.path, 'password'));
    const stopServer = await supervise({ binary, folder, password, onLoading: options.onLoading }, options.log);
    let stopped: Promise<void> | undefined;
    return {
      target: { socket: join(folder.shortPath, SOCKET_FILE), password },
      // Only once: by a second call, the recorded server may belong to the next `serve`.
      stop: () => (stopped ??= stopServer().finally(lock.release)),
    };
  } catch (error) {
    lock.release();
    throw error;
  }
}

/** Resolves once the server is up, with the function that stops it. */
async function supervise(settings: ServerSettings, log: Logger): Promise<() => Promise<void>> {
  const stopping = new AbortController();
  const { signal } = stopping;
  let restart = Promise.resolve();
  let failures = 0;

  async function start(): Promise<void> {
    await prepareSocketFolder(settings.folder.path);
    const { exited } = await replaceServer(settings, signal);
    const upSince = performance.now();
    void exited.then(() => {
      if (signal.aborted) return;
      if (performance.now() - upSince > STEADY_AFTER_MS) failures = 0;
      log.warn('The private Redis died; starting it again.');
      restart = startAgain();
    });
  }

  async function startAgain(): Promise<void> {
    for (;;) {
      await pause(backoff(++failures, MAX_BACKOFF_MS), signal);
      if (signal.aborted) return;
      try {
        return await start();
      } catch (error) {
        if (!signal.aborted) log.error(messageOf(error));
      }
    }
  }

  await start();
  // Cleaners of /tmp remove the short link to a long folder, and new connections need it.
  const relinking = setInterval(() => {
    prepareSocketFolder(settings.folder.path).catch((error: unknown) => log.warn(messageOf(error)));
  }, RELINK_MS);
  return async () => {
    clearInterval(relinking);
    stopping.abort();
    await restart;
    await endServer(settings.folder);
  };
}

/** The same from one start to the next, so that other processes on this machine can reconnect. */
async function keptPassword(file: string): Promise<string> {
  const kept = await readFile(file, 'utf8').catch(() => '');
  if (/^[0-9a-f]{64}$/.test(kept)) return kept;
  const password = randomBytes(32).toString('hex');
  await writeFile(file, password, { mode: 0o600 });
  return password;
}
