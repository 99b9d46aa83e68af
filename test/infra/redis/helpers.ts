import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';

export async function scratchFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'gangline-'));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

export function recordingLog() {
  const lines: string[] = [];
  return { lines, log: pino({}, { write: (line) => void lines.push(JSON.parse(line).msg) }) };
}

/** Opens a project in a process of its own; `said` is `ready` or the refusal. */
export async function serveElsewhere(settings: { dataDir: string; projectId: string; redisUrl?: string }) {
  const args = ['--import', 'tsx', join(import.meta.dirname, 'serve-stand-in.ts'), JSON.stringify(settings)];
  const child = spawn(process.execPath, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const end = async (signal: NodeJS.Signals) => {
    child.kill(signal);
    child.kill('SIGCONT');
    return (await exited)[0];
  };
  onTestFinished(() => end('SIGTERM'));
  const [said] = await once(createInterface(child.stdout), 'line');
  return { said: said as string, child, end };
}
