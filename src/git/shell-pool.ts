import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';

const MOST_SHELLS = 8;
const IDLE_MS = 2000;

export interface Command {
  words: string[];
  cwd: string;
  /** Nothing else is inherited. */
  env: Record<string, string>;
  input?: string;
}

/** `code` is as a shell gives it: 127 if the program or the folder is missing, and above 128 after a signal. */
export interface Finished {
  code: number;
  stdout: string;
  stderr: string;
}

interface Shell {
  run(command: Command): Promise<Finished>;
  isAlive(): boolean;
}

function quoted(word: string): string {
  if (word.includes('\0')) throw new Error('An argument cannot hold a NUL.');
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

/** The mark ends both outputs. It is new each time, so no file's content can imitate it. */
function scriptFor({ words, cwd, env, input }: Command, mark: string): string {
  const variables = Object.entries(env).map(([name, value]) => `export ${quoted(`${name}=${value}`)};`);
  const format = input?.replace(/[\\%]/g, '$&$&').replaceAll('\0', '\\000');
  const source = format === undefined ? '</dev/null' : `printf -- ${quoted(format)} 2>/dev/null |`;
  const run = `cd -P ${quoted(cwd)} || exit 127; ${variables.join(' ')} ${source} ${words.map(quoted).join(' ')}`;
  return `(${run}); printf '${mark}%03d' $?; printf '${mark}000' >&2\n`;
}

function readUpTo(mark: string, stream: Readable): Promise<{ text: string; code: number }> {
  const ending = new RegExp(`${mark}(\\d{3})`);
  let [text, recent] = ['', ''];
  return new Promise((resolve) => {
    stream.on('data', function take(chunk: string): void {
      text += chunk;
      // Something that the command left running may write after the mark.
      recent = recent.slice(-mark.length - 3) + chunk;
      const found = ending.exec(recent);
      if (!found) return;
      stream.off('data', take);
      resolve({ text: text.slice(0, found.index - recent.length), code: Number(found[1]) });
    });
  });
}

/** It ends when its input does: after a while of rest, or with this process. */
function startShell(): Shell {
  const child = spawn('/bin/sh', { cwd: '/', env: {} });
  child.on('error', () => {});
  if (child.pid === undefined)
    throw new Error('Could not start a shell. The machine may be out of processes or files.');
  const outputs = [child.stdout, child.stderr].map((stream) => stream.setEncoding('utf8'));
  const handles = [child, ...(child.stdio as unknown as Socket[])];
  let isAlive = true;
  let idle: NodeJS.Timeout | undefined;
  let fail = (_error: Error): void => {};
  const ended = (): void => {
    isAlive = false;
    fail(new Error('The shell that ran it was killed.'));
  };
  once(child, 'exit').then(ended, ended);
  // A signal to the whole group is the service's to act on, and it needs git to save its work.
  child.stdin.on('error', ended).write('trap : INT TERM\n');

  function retire(): void {
    isAlive = false;
    child.stdin.end();
  }

  return {
    isAlive: () => isAlive,
    async run(command: Command): Promise<Finished> {
      const mark = randomUUID();
      const script = scriptFor(command, mark);
      clearTimeout(idle);
      for (const handle of handles) handle.ref();
      child.stdin.write(script);
      const [out, err] = await new Promise<{ text: string; code: number }[]>((resolve, reject) => {
        fail = reject;
        Promise.all(outputs.map((stream) => readUpTo(mark, stream))).then(resolve);
      });
      for (const handle of handles) handle.unref();
      idle = setTimeout(retire, IDLE_MS).unref();
      return { code: out?.code ?? 0, stdout: out?.text ?? '', stderr: err?.text ?? '' };
    },
  };
}

const resting: Shell[] = [];
const waiting: (() => void)[] = [];
let busy = 0;

/**
 * Runs a short, trusted command from a shell that is kept for the purpose. Node copies its whole process to start
 * another, which costs more than most git commands do, and stops the thread that answers chat meanwhile.
 */
export async function runFromShell(command: Command): Promise<Finished> {
  if (busy < MOST_SHELLS) busy++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  let shell = resting.pop();
  while (shell && !shell.isAlive()) shell = resting.pop();
  try {
    shell ??= startShell();
    return await shell.run(command);
  } finally {
    if (shell) resting.push(shell);
    const next = waiting.shift();
    if (next) next();
    else busy--;
  }
}
