import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { findRedisServer } from '../../src/infra/redis/server/find-server.ts';
import type { Scope } from '../frame/scope.ts';
import { until } from './waiting.ts';

export async function startRedis(scope: Scope, settings: Record<string, string | number>): Promise<void> {
  const { path, env } = await findRedisServer({ env: process.env, onProgress: console.error });
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  const server = spawn(path, args, { cwd: await scope.folder(), env });
  const exited = once(server, 'exit');
  scope.defer(() => server.kill('SIGKILL') && exited);
  let output = '';
  server.stdout.on('data', (chunk) => {
    output += chunk;
  });
  await until('Redis to start', () => /ready to accept connections/i.test(output));
}
