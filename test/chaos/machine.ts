import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync } from 'node:fs';

export interface Program {
  name: string;
  command: string;
  args: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** What it prints once it is up. */
  ready: RegExp;
  logFile: string;
}

/** One long-running process, which is signalled only through its own handle. */
export function createMachine({ name, command, args, cwd, env, ready, logFile }: Program) {
  let child: ChildProcess | undefined;
  let greeting: RegExpMatchArray | undefined;
  let isRetired = false;
  const crashes: string[] = [];

  function launch() {
    const started = spawn(command, args, { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
    child = started;
    let output = '';
    return new Promise<void>((resolve, reject) => {
      function read(chunk: Buffer) {
        if (isRetired) return;
        appendFileSync(logFile, chunk);
        output = (output + chunk).slice(-4000);
        if (child === started) greeting ??= output.match(ready) ?? undefined;
        if (greeting) resolve();
      }
      started.stdout.on('data', read);
      started.stderr.on('data', read);
      started.once('exit', (code, signal) => {
        const ending = `${name} ended by itself (${signal ?? code}): ${output.slice(-1000)}`;
        if (child === started) {
          if (greeting) crashes.push(ending);
          child = greeting = undefined;
        }
        reject(new Error(ending));
      });
    });
  }

  /** Gives the exit code. */
  async function end(signal: NodeJS.Signals) {
    const ended = child;
    child = greeting = undefined;
    return ended?.kill(signal) ? (await once(ended, 'exit'))[0] : undefined;
  }

  return {
    name,
    crashes,
    end,
    /** Like a service manager, it tries again: a start fails while Redis is away. */
    async start() {
      for (let tries = 1; !child && !isRetired; tries++) {
        await launch().catch((error) => {
          if (tries === 20) throw error;
        });
      }
    },
    pid: () => child?.pid,
    /** The match of `ready`, while it is up. */
    greeting: () => greeting,
    freeze: () => child?.kill('SIGSTOP'),
    wake: () => child?.kill('SIGCONT'),
    retire() {
      isRetired = true;
      return end('SIGKILL');
    },
  };
}
