import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { open, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, UserError } from '../../errors.ts';
import { identify, liveness, type ProcessIdentity, processIdentitySchema } from '../../process/process-identity.ts';
import { isListening, type SocketFolder } from '../socket-folder.ts';
import { parseStored } from '../stored-json.ts';
import type { RedisBinary } from './binary.ts';

export const SOCKET_FILE = 'redis.sock';
const IDENTITY_FILE = 'server.json';
const LOG_FILE = 'redis.log';
const POLL_MS = 5;
const TERM_GRACE_MS = 800;
const KILL_GRACE_MS = 10_000;

export interface ServerSettings {
  binary: RedisBinary;
  folder: SocketFolder;
  password: string;
  /** The server is running, and reading its data. */
  onLoading?(): void;
}

/** Ends any earlier server in the folder, starts a new one, and waits until it has loaded its data. */
export async function replaceServer(settings: ServerSettings, signal: AbortSignal): Promise<{ exited: Promise<void> }> {
  const { binary, folder, password } = settings;
  await endServer(folder);
  const socket = join(folder.shortPath, SOCKET_FILE);
  if (await isListening(socket)) {
    throw new UserError(`A Redis that Gangline has no record of is using ${folder.path}. Stop it, then try again.`);
  }

  const logFile = join(folder.path, LOG_FILE);
  // A file rather than a pipe, which would break when the service is killed.
  const output = await open(logFile, 'w', 0o600);
  // The server waits for its settings on stdin, and gets them only once its pid is recorded. If the service dies first,
  // the server has nowhere to listen and exits, so no server ever runs unrecorded.
  const child = spawn(binary.path, ['-', '--port', '0'], {
    cwd: folder.path,
    env: binary.env,
    detached: true,
    stdio: ['pipe', output.fd, output.fd],
  });
  const exited = new Promise<void>((resolve) => child.once('close', () => resolve()));
  child.stdin?.on('error', () => {});
  try {
    await once(child, 'spawn');
    await writeFile(join(folder.path, IDENTITY_FILE), JSON.stringify((await identify(child.pid as number)) ?? null));
    child.stdin?.end(configuration(password));
    settings.onLoading?.();
    // Loading takes as long as the data is large, so only an exit counts as failure.
    for (;;) {
      signal.throwIfAborted();
      const ended = child.exitCode !== null || child.signalCode !== null;
      const logText = await readFile(logFile, 'utf8');
      if (ended) throw startFailure(logText, settings);
      if (/ready to accept connections/i.test(logText)) return { exited };
      await sleep(POLL_MS);
    }
  } catch (error) {
    child.kill('SIGKILL');
    await exited;
    throw error;
  } finally {
    await output.close();
  }
}

/** Ends the recorded server, whoever started it. Every write it acknowledged is on disk, so a kill loses nothing. */
export async function endServer(folder: SocketFolder): Promise<void> {
  const record = join(folder.path, IDENTITY_FILE);
  const server = parseStored(processIdentitySchema, await readFile(record, 'utf8').catch(() => ''));
  if (!server) return;
  const ended = (await endsOn('SIGTERM', server, TERM_GRACE_MS)) || (await endsOn('SIGKILL', server, KILL_GRACE_MS));
  if (!ended) throw new UserError(`Redis (pid ${server.pid}) cannot be ended. Check the disk under ${folder.path}.`);
  await rm(record, { force: true });
}

async function endsOn(signal: NodeJS.Signals, server: ProcessIdentity, withinMs: number): Promise<boolean> {
  if ((await liveness(server)) !== 'alive') return true;
  try {
    // The group includes the child that Redis forks to compact its file.
    process.kill(-server.pid, signal);
  } catch (error) {
    if (codeOf(error) !== 'ESRCH') throw error;
  }
  const deadline = performance.now() + withinMs;
  while ((await liveness(server)) === 'alive') {
    if (performance.now() > deadline) return false;
    await sleep(POLL_MS);
  }
  return true;
}

function configuration(password: string): string {
  return [
    `unixsocket ${SOCKET_FILE}`,
    'unixsocketperm 600',
    `requirepass ${password}`,
    'appendonly yes',
    'appendfsync always',
    'aof-load-truncated yes',
    'save ""',
    'maxmemory-policy noeviction',
    '',
  ].join('\n');
}

function startFailure(logText: string, { folder, binary }: ServerSettings): UserError {
  const lastLines = logText.trim().split('\n').slice(-3).join('\n');
  const needs = binary.env.LD_LIBRARY_PATH ? `LD_LIBRARY_PATH=${binary.env.LD_LIBRARY_PATH} ` : '';
  const fix = /-check-aof/.test(logText)
    ? `Its data file is damaged. Copy ${folder.path} somewhere safe, then cut off the damaged part with ` +
      `\`${needs}${binary.path.replace(/-server$/, '-check-aof')} --fix FILE\`, where FILE is the .manifest (or only .aof) in it.`
    : `Its whole log is ${join(folder.path, LOG_FILE)}. To use another server, set redis_url in bot.toml.`;
  return new UserError(`The private Redis did not start:\n${lastLines}\n${fix}`);
}
