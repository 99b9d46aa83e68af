import { execFile } from 'node:child_process';
import { readdir, readFile } from 'node:fs/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';

export interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
  /** Not every `ps` can tell. */
  session?: number;
  /** Empty for another user's process. */
  environment: string;
}

const MAX_LISTINGS = 4;
const MAX_REREADS = 3;
const EXITING_FLAG = 0x4;

/** Living processes. Given `since`, the id of a process started moments ago, older ones may be left out. */
export function listProcesses(since?: number): Promise<ProcessEntry[]> {
  return process.platform === 'linux' ? listFromProc(since) : listFromPs();
}

async function listFromProc(since = 0): Promise<ProcessEntry[]> {
  const entries: ProcessEntry[] = [];
  const seen = new Set<number>();
  // A daemon can fork and exit between the listing and the reading, so list again until nothing is new.
  for (let listing = 0; listing < MAX_LISTINGS; listing++) {
    const pids = (await readdir('/proc')).map(Number);
    const lowest = (await newestPid()) >= since ? since : 0;
    const fresh = pids.filter((pid) => pid >= lowest && !seen.has(pid));
    if (fresh.length === 0) break;
    for (const pid of fresh) seen.add(pid);
    entries.push(...(await Promise.all(fresh.map(readEntry))).filter((entry) => entry !== undefined));
  }
  return entries;
}

/** Lower than an earlier id once ids have wrapped around. */
async function newestPid(): Promise<number> {
  const load = await readFile('/proc/loadavg', 'latin1').catch(() => '');
  return Number(load.split(' ').at(-1));
}

async function readEntry(pid: number, rereads = 0): Promise<ProcessEntry | undefined> {
  const environment = await readFile(`/proc/${pid}/environ`, 'latin1').catch(() => undefined);
  const stat = await readFile(`/proc/${pid}/stat`, 'latin1').catch(() => undefined);
  if (!stat) return undefined;
  const [state, parent, group, session, , , flags] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (state === 'Z' || state === 'X') return undefined;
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

export async function listFromPs(): Promise<ProcessEntry[]> {
  const withEnvironment = process.platform === 'darwin' ? '-axwwE' : 'axwwe';
  const { stdout } = await promisify(execFile)('ps', [withEnvironment, '-o', 'pid=,ppid=,pgid=,stat=,command='], {
    maxBuffer: 256 * 1024 * 1024,
  });
  return [...stdout.matchAll(/^ *(\d+) +(\d+) +(\d+) +[^Z ]\S* +(.*)$/gm)].map(([, pid, parent, group, command]) => ({
    pid: Number(pid),
    parent: Number(parent),
    group: Number(group),
    environment: command ?? '',
  }));
}
