import { type ChildProcess, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll } from 'vitest';
import { silentLogger } from '../../src/infra/log.ts';
import { openDatabase } from '../../src/infra/redis/connect.ts';
import type { Database } from '../../src/infra/redis/database.ts';
import { findRedisServer } from '../../src/infra/redis/server/find-server.ts';

/** Fills the cache before the test files start, so that they do not each download Redis. */
export async function fetchRedisOnce() {
  return findRedisServer({ env: process.env, onProgress: console.log });
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** A real Redis on loopback for this test file. Call it at the top of the file. */
export function useRedis() {
  const password = randomUUID();
  const databases: Database[] = [];
  let folder: string;
  let port: number;
  let server: ChildProcess | undefined;

  const url = () => `redis://:${password}@127.0.0.1:${port}`;

  async function start() {
    if (server) return;
    const binary = await fetchRedisOnce();
    // Writes reach the kernel before each reply, which is enough to survive a kill and spares the disk.
    const settings = { bind: '127.0.0.1', port, requirepass: password, appendonly: 'yes', appendfsync: 'no', save: '' };
    const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
    const child = spawn(binary.path, args, { cwd: folder, env: binary.env, stdio: ['ignore', 'pipe', 'ignore'] });
    await new Promise<void>((resolve, reject) => {
      let output = '';
      child.stdout.on('data', (chunk) => {
        output += chunk;
        if (/ready to accept connections/i.test(output)) resolve();
      });
      child.once('close', () => reject(new Error(`Redis did not start:\n${output}`)));
    });
    server = child;
  }

  async function kill() {
    const child = server;
    server = undefined;
    if (child?.kill('SIGKILL')) await once(child, 'exit');
  }

  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), 'gangline-redis-'));
    // Another test file may take the port between its release and Redis binding it.
    for (let tries = 1; !server; tries++) {
      port = await freePort();
      await start().catch((error) => {
        if (tries === 5) throw error;
      });
    }
  });

  afterEach(async () => {
    await Promise.all(databases.splice(0).map((db) => db.close()));
    server?.kill('SIGCONT');
    await start();
  });

  afterAll(async () => {
    await kill();
    await rm(folder, { recursive: true, force: true });
  });

  return {
    url,
    /** Closed after the test. Without an id it is a fresh, empty project. */
    async database(projectId: string = randomUUID()) {
      const db = await openDatabase({ url: url() }, projectId, silentLogger);
      databases.push(db);
      return db;
    },
    /** SIGKILL. The data stays, and the server is back for the next test. */
    kill,
    /** Brings it back after `kill`, on the same port. */
    start,
    /** Its connections stay open but get no answers, until the test ends. */
    freeze: () => server?.kill('SIGSTOP'),
  };
}
