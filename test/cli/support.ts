import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { spawn } from 'node-pty';
import { expect, inject, onTestFailed, onTestFinished } from 'vitest';
import { createRepository, scratchFolder } from '../support/repository.ts';
import { cleanEnvironment, endProcessesIn, gangline } from '../support/service.ts';

export const KEYS = { enter: '\r', down: '\x1b[B', clear: '\x15', interrupt: '\x03' };

/** A PATH with git, a shell and Node, and for certain no agent CLI. */
export function pathWithoutAgents(scratch: string, tools = ['bwrap']) {
  const bin = join(scratch, 'bin');
  mkdirSync(bin);
  const found = execFileSync('sh', ['-c', 'for tool; do command -v $tool; done; :', '-', 'git', 'sh', ...tools], {
    encoding: 'utf8',
  });
  for (const path of found.trim().split('\n')) symlinkSync(path, join(bin, path.replace(/.*\//, '')));
  symlinkSync(process.execPath, join(bin, 'node'));
  return bin;
}

/** The built command on a real pseudo-terminal. */
export function onTerminal(args: string[], options: { cwd: string; env: NodeJS.ProcessEnv }) {
  const terminal = spawn(process.execPath, [inject('gangline'), ...args], {
    ...options,
    cols: 200,
    rows: 50,
  });
  let raw = '';
  let read = 0;
  terminal.onData((text) => {
    raw += text;
  });
  const exited = new Promise<number>((resolve) => terminal.onExit(({ exitCode }) => resolve(exitCode)));
  const screen = () => stripVTControlCharacters(raw);
  onTestFailed(() => console.error(screen()));

  /** Waits for the next such text, and gives its first group. */
  async function shows(pattern: RegExp) {
    await expect.poll(() => screen().slice(read)).toMatch(pattern);
    const match = pattern.exec(screen().slice(read)) as RegExpExecArray;
    read += match.index + match[0].length;
    return match[1];
  }

  async function answer(question: RegExp, keys: string) {
    await shows(question);
    terminal.write(keys);
  }
  return { shows, answer, exited, screen, raw: () => raw };
}

/** A repository that Gangline has not seen, and the built command to run in it. */
export function newcomer(files?: Record<string, string>, variables: Record<string, string> = {}) {
  const scratch = scratchFolder();
  const repo = createRepository(join(scratch, 'repo'), files);
  const env = { ...cleanEnvironment(scratch), ANTHROPIC_BASE_URL: 'http://127.0.0.1:1', ...variables };
  onTestFinished(() => endProcessesIn(scratch));

  return {
    scratch,
    repo,
    env,
    onTerminal: (...args: string[]) => onTerminal(args, { cwd: repo.dir, env }),
    run: (...args: string[]) => gangline(args, { cwd: repo.dir, env }),
  };
}
