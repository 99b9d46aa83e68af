import { readFile, readlink } from 'node:fs/promises';
import { hostname } from 'node:os';
import { z } from 'zod';
import { codeOf } from '../errors.ts';
import { runProgram } from './run-program.ts';

/** Identifies one process: pids are reused, but not with the same start time. */
export const processIdentitySchema = z.object({
  /** Where the pid is valid: one boot of one machine, or one container on it. */
  scope: z.string(),
  pid: z.number().int().positive(),
  started: z.string(),
});
export type ProcessIdentity = z.infer<typeof processIdentitySchema>;

/** Undefined if no such process runs. */
export async function identify(pid: number): Promise<ProcessIdentity | undefined> {
  const started = await startTime(pid);
  return started === undefined ? undefined : { scope: await localScope(), pid, started };
}

/** `unknown` for a process that cannot be seen from here. */
export async function liveness(identity: ProcessIdentity): Promise<'alive' | 'dead' | 'unknown'> {
  if (identity.scope !== (await localScope())) return 'unknown';
  return (await startTime(identity.pid)) === identity.started ? 'alive' : 'dead';
}

async function localScope(): Promise<string> {
  if (process.platform !== 'linux') return hostname();
  const boot = await readFile('/proc/sys/kernel/random/boot_id', 'utf8').catch(hostname);
  return `${boot.trim()} ${await readlink('/proc/self/ns/pid').catch(hostname)}`;
}

async function startTime(pid: number): Promise<string | undefined> {
  const [state, started] = process.platform === 'linux' ? await askProc(pid) : await askPs(pid);
  // A zombie has ended; only its parent has not noticed.
  return state && !/^[ZX]/.test(state) ? started : undefined;
}

async function askProc(pid: number): Promise<[state?: string, started?: string]> {
  try {
    const stat = await readFile(`/proc/${pid}/stat`, 'utf8');
    // The program's name comes first, in brackets, and may hold spaces and brackets itself.
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    // A process reads as a zombie once its first thread has gone, while the others may still be writing.
    const hasOtherThreads = Number(fields[17]) > 1;
    return [hasOtherThreads ? 'R' : fields[0], fields[19]];
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ESRCH') return [];
    throw error;
  }
}

async function askPs(pid: number): Promise<[state?: string, started?: string]> {
  const args = ['-o', 'stat=', '-o', 'lstart=', '-p', String(pid)];
  const env = { LC_ALL: 'C', TZ: 'UTC' };
  const { code, stdout, stderr } = await runProgram({ command: '/bin/ps', args, env, timeoutMs: 30_000 });
  if (code === 1) return [];
  if (code !== 0) throw new Error(`ps gave no answer about process ${pid}. ${stderr}`.trim());
  const [state, ...started] = stdout.trim().split(/\s+/);
  return [state, started.join(' ')];
}
