import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';

export interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
  /** Absent where `ps` does not report it. */
  session?: number;
  /** Empty for another user's process. */
  environment: string;
}

const MAX_LISTINGS = 4;
const MAX_REREADS = 3;
const EXITING_FLAG = 0x4;
const KERNEL_THREAD_FLAG = 0x200000;
const FLAGS_FIELD = 6;
const START_FIELD = 19;

/** A starting point: processes that started before it need not be listed. */
export interface StartCutoff {
  /** The id of a process that started moments ago. */
  pid?: number;
  /** What `startTickOf` returned for a process, however long ago. */
  tick?: number;
}

/** Living processes. Those from before `since` may be left out. */
export function listProcesses(since: StartCutoff = {}): Promise<ProcessEntry[]> {
  return process.platform === 'linux' ? listFromProc(since) : listFromPs();
}

/** Synchronous: the kernel answers these from memory, in a tenth of the time that Node's thread pool takes. */
function readProcSync(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

/** The fields after the program's name, of which the state is the first. None for a process that is gone. */
function statusOf(pid: number): string[] {
  const stat = readProcSync(`/proc/${pid}/stat`);
  return stat ? stat.slice(stat.lastIndexOf(')') + 2).split(' ') : [];
}

/** When the process started, in kernel clock ticks. 0 if unknown. */
export function startTickOf(pid: number): number {
  return Number(statusOf(pid)[START_FIELD] ?? 0);
}

function mayMatter(status: string[], tick: number): boolean {
  return Number(status[START_FIELD]) >= tick && !(Number(status[FLAGS_FIELD]) & KERNEL_THREAD_FLAG);
}

async function listFromProc({ pid: since = 0, tick = 0 }: StartCutoff): Promise<ProcessEntry[]> {
  const entries: ProcessEntry[] = [];
  const seen = new Set<number>();
  // A daemon can fork and exit between the listing and the reading, so list again until nothing is new.
  for (let listing = 0; listing < MAX_LISTINGS; listing++) {
    const pids = readdirSync('/proc').map(Number);
    const lowest = newestPid() >= since ? since : 0;
    const fresh = pids.filter((pid) => pid >= lowest && !seen.has(pid));
    if (fresh.length === 0) break;
    for (const pid of fresh) seen.add(pid);
    const young = fresh.filter((pid) => mayMatter(statusOf(pid), tick));
    entries.push(...(await Promise.all(young.map((pid) => readEntry(pid)))).filter((entry) => entry !== undefined));
  }
  return entries;
}

/** Lower than an earlier id once ids have wrapped around. */
function newestPid(): number {
  return Number(readProcSync('/proc/loadavg').split(' ').at(-1));
}

async function readEntry(pid: number, rereads = 0): Promise<ProcessEntry | undefined> {
  // Asynchronous, because this read waits for the process's memory, which may be stuck on a disk.
  const environment = await readFile(`/proc/${pid}/environ`, 'latin1').catch(() => undefined);
  const [state, parent, group, session, , , flags] = statusOf(pid);
  if (!state || state === 'Z' || state === 'X') return undefined;
  // In the middle of an exec, the environment reads as empty.
  if (environment === '' && session !== '0' && !(Number(flags) & EXITING_FLAG) && rereads < MAX_REREADS) {
    if (state !== 'S') await delay(10);
    return readEntry(pid, rereads + 1);
  }
  return {
    pid,
    parent: Number(parent),
    group: Number(group),
    session: Number(session),
    environment: environment ?? '',
  };
}

/** Not through `runProgram`, which needs this listing to end a program. */
export async function listFromPs(): Promise<ProcessEntry[]> {
  const withEnvironment = process.platform === 'darwin' ? '-axwwE' : 'axwwe';
  const { stdout } = await promisify(execFile)('ps', [withEnvironment, '-o', 'pid=,ppid=,pgid=,stat=,command='], {
    maxBuffer: 256 * 1024 * 1024,
    timeout: 30_000,
    killSignal: 'SIGKILL',
  });
  return [...stdout.matchAll(/^ *(\d+) +(\d+) +(\d+) +[^Z ]\S* +(.*)$/gm)].map(([, pid, parent, group, command]) => ({
    pid: Number(pid),
    parent: Number(parent),
    group: Number(group),
    environment: command ?? '',
  }));
}
