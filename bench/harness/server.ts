import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { settlesWithin } from '../../src/infra/async/waiting.ts';
import type { Scope } from '../frame/scope.ts';

const START_WITHIN_MS = 120_000;
const STOP_WITHIN_MS = 12_000;

/** A Node program that is up: Gangline or a peer. */
export interface Server {
  url: string;
  pid: number;
  /** From the spawn to the line that says it is serving. */
  startMs: number;
  /** Resident, and of this process alone. */
  memoryMiB(): number;
  log(): string;
  stop(): Promise<void>;
}

export interface Launch {
  args: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** Matches what it writes to stderr once it is up. The first group, if any, is its URL. */
  ready?: RegExp;
}

export async function startServer(scope: Scope, launch: Launch): Promise<Server> {
  const { args, cwd, env, ready = /serving .*at (http:[/\d.]+:\d+)\./ } = launch;
  const began = performance.now();
  const child = spawn(process.execPath, args, { cwd, env, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  let log = '';
  child.stderr.on('data', (chunk) => {
    log += chunk;
  });

  async function stop(): Promise<void> {
    child.kill('SIGTERM');
    if (!(await settlesWithin(exited, STOP_WITHIN_MS))) child.kill('SIGKILL');
    await exited;
  }
  scope.defer(stop);

  const announced = new Promise<string>((resolve) => {
    child.stderr.on('data', function look(): void {
      const found = ready.exec(log);
      if (!found) return;
      child.stderr.off('data', look);
      resolve(found[1] ?? '');
    });
  });
  await settlesWithin(Promise.race([announced, exited]), START_WITHIN_MS);
  const startMs = performance.now() - began;
  if (!ready.test(log)) throw new Error(`${args.join(' ')} did not start:\n${log}`);
  const pid = child.pid as number;
  const memoryMiB = (): number => Number(execFileSync('ps', ['-o', 'rss=', '-p', String(pid)])) / 1024;
  return { url: await announced, pid, startMs, memoryMiB, log: () => log, stop };
}
