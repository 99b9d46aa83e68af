import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import type { LoginCommand } from '../../src/agents/accounts/sign-in.ts';
import { UserError } from '../../src/infra/errors.ts';
import { STOP_SIGNALS } from '../interrupt.ts';

const LOGIN_TIMEOUT_MS = 30 * 60_000;

/** What the CLI needs to draw on this terminal and to open a browser. */
export const DESKTOP_VARIABLES =
  'TERM COLORTERM NO_COLOR BROWSER DISPLAY WAYLAND_DISPLAY XAUTHORITY XDG_RUNTIME_DIR DBUS_SESSION_BUS_ADDRESS'.split(
    ' ',
  );

/** Reads all of a pipe, or one line that is typed without an echo. */
export async function askSecret(prompt: string): Promise<string> {
  if (!process.stdin.isTTY) return text(process.stdin);
  // With no output, readline echoes nothing.
  const lines = createInterface({ input: process.stdin, terminal: true });
  process.stderr.write(prompt);
  try {
    return await new Promise((resolve, reject) => {
      lines.once('line', resolve).once('close', () => reject(new UserError('Cancelled. Nothing was changed.')));
    });
  } finally {
    lines.close();
    process.stderr.write('\n');
  }
}

/** Hands this terminal to the CLI. A signal ends only the CLI, so that its folder can be cleared away afterwards. */
export async function runLoginHere({ command, args, cwd, env }: LoginCommand): Promise<void> {
  const child = spawn(command, args, { cwd, env, stdio: 'inherit', timeout: LOGIN_TIMEOUT_MS });
  const pass = (signal: NodeJS.Signals): void => void child.kill(signal);
  for (const signal of STOP_SIGNALS) process.on(signal, pass);
  const [code] = await once(child, 'exit').finally(() => {
    for (const signal of STOP_SIGNALS) process.off(signal, pass);
  });
  if (code !== 0) throw new UserError('The sign-in did not finish, so nothing was changed. Try again.');
}
