import { availableParallelism, freemem, loadavg, totalmem } from 'node:os';
import { outputOf } from '../../infra/process/run-program.ts';

/** `ucomm` is only the program's name: arguments and environments can hold secrets, so they are never asked for. */
const COLUMNS = ['pid', 'ppid', 'pcpu', 'rss', 'ucomm'].flatMap((column) => ['-o', `${column}=`]);
/** Only a name's first word is taken, because some programs, npm for one, write their arguments into it. */
const ROW = /^ *(\d+) +(\d+) +([\d.]+) +(\d+) +(\S+)/gm;

export interface ProcessUse {
  pid: number;
  /** 0 for the service, 1 for its children, and so on. */
  depth: number;
  name: string;
  /** As `ps` has it: on Linux, the average since the process began. */
  cpuPercent: number;
  memoryBytes: number;
}

export interface MachineState {
  cores: number;
  /** Over 1, 5 and 15 minutes. */
  load: number[];
  memory: { usedBytes: number; totalBytes: number };
  /** Each before its children. Null where there is no usable `ps`. */
  processes: ProcessUse[] | null;
}

async function processTree(root: number): Promise<ProcessUse[]> {
  const env = { PATH: process.env.PATH, LC_ALL: 'C' };
  const listing = await outputOf({ command: 'ps', args: ['-A', ...COLUMNS], env, timeoutMs: 10_000 });
  const rows = [...listing.matchAll(ROW)]
    .map(([, pid, parent, cpu, kibibytes, name = '']) => ({
      parent: Number(parent),
      use: { pid: Number(pid), name, cpuPercent: Number(cpu), memoryBytes: Number(kibibytes) * 1024 },
    }))
    .filter(({ parent, use }) => !(parent === root && use.name === 'ps'));
  const withDescendants = ({ use }: (typeof rows)[number], depth: number): ProcessUse[] => [
    { ...use, depth },
    ...rows.filter(({ parent }) => parent === use.pid).flatMap((child) => withDescendants(child, depth + 1)),
  ];
  return rows.filter(({ use }) => use.pid === root).flatMap((row) => withDescendants(row, 0));
}

export async function machineState(): Promise<MachineState> {
  return {
    cores: availableParallelism(),
    load: loadavg(),
    memory: { usedBytes: totalmem() - freemem(), totalBytes: totalmem() },
    processes: await processTree(process.pid).catch(() => null),
  };
}
