import { stripVTControlCharacters } from 'node:util';
import type { Logger } from '../../infra/log.ts';
import { endProcessTree } from '../../infra/process/process-tree.ts';
import type { LoginCommand } from './sign-in.ts';

const OUTPUT_KEPT = 32 * 1024;
/** Wide enough that no link is wrapped. */
const COLUMNS = 4000;

export interface LoginTerminal {
  /** What it has printed since the start or since the last `enter`, without colours. */
  output(): string;
  enter(line: string): void;
  /** True for exit code 0. Its descendants are gone too by then. */
  succeeded: Promise<boolean>;
}

/** The first whole https link in what a CLI has printed so far. */
export function findLink(output: string): string | undefined {
  return /https:\/\/[!-~]+(?=\s)/.exec(output)?.[0];
}

/** Runs the CLI's sign-in on a terminal that Gangline types into. */
export async function openLoginTerminal(
  { command, args, cwd, env }: LoginCommand,
  { signal, onOutput, log }: { signal: AbortSignal; onOutput(): void; log: Logger },
): Promise<LoginTerminal> {
  const pty = await import('node-pty');
  signal.throwIfAborted();
  const terminal = pty.spawn(command, args, { cwd, env, cols: COLUMNS });
  const processTree = { isMarked: () => false, root: { pid: terminal.pid, startedAt: performance.now() } };
  let ending: Promise<void> | undefined;
  const end = (): Promise<void> => (ending ??= endProcessTree(processTree, log));
  signal.addEventListener('abort', end);

  let output = '';
  terminal.onData((text) => {
    output = (output + text).slice(-OUTPUT_KEPT);
    onOutput();
  });
  return {
    // A terminal hyperlink repeats its address inside an escape sequence.
    output: () => stripVTControlCharacters(output.replace(/\p{Cc}\]8;\P{Cc}*\p{Cc}\\?/gu, '')),
    enter(line: string): void {
      output = '';
      terminal.write(`${line}\r`);
    },
    succeeded: new Promise((resolve) => {
      terminal.onExit((exit) => void end().then(() => resolve(exit.exitCode === 0 && !exit.signal)));
    }),
  };
}
