import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { onTestFinished } from 'vitest';
import { cleanEnvironment } from '../support/service.ts';
import { createMachine } from './machine.ts';

export interface WorkerSetup {
  bundle: string;
  scratch: string;
  redisUrl: string;
  repository: string;
  modelUrl: string;
  env?: NodeJS.ProcessEnv;
}

export type WorkerMachine = ReturnType<typeof createWorker>;

/** A `gangline worker` with its own home and data folder. Its key tells the model whose agent is calling. */
export function createWorker(name: string, { bundle, scratch, redisUrl, repository, modelUrl, env }: WorkerSetup) {
  const dir = join(scratch, name);
  const own = cleanEnvironment(dir);
  const key = `made-up-key-of-${name}`;
  writeFileSync(join(dir, 'bot.toml'), stringify({ account: [{ name, api_key: key, base_url: modelUrl }] }));
  const logFile = join(scratch, `${name}.log`);
  const machine = createMachine({
    ...{ name, logFile, command: process.execPath, cwd: dir, env: { ...own, ...env } },
    args: [bundle, 'worker', '--redis-url', redisUrl, '--repo', repository, '--config', 'bot.toml'],
    ready: /has joined .* are in (\S+)\."/,
  });
  onTestFinished(machine.retire);
  return { ...machine, key, dir, logFile, disk: own.GANGLINE_DATA_DIR, dataDir: () => machine.greeting()?.[1] };
}
