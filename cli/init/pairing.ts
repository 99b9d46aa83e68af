import type { Ask } from '../../src/infra/setup/ask.ts';
import type { Sender } from '../../transports/setup.ts';
import type { InitConnection } from './connection.ts';
import { CODE_LASTS_MS, createPairingCode } from './pairing-code.ts';

/** The first person to send a new pairing code, or the reason why nobody did. */
async function awaitSender(connection: InitConnection, show: (command: string) => void): Promise<Sender | string> {
  const code = createPairingCode();
  let outcome: Sender | string | undefined;
  let misses = 0;
  connection.intercept(({ user, replyTo, text }) => {
    const result = code.judge(user, text);
    if (result === 'right') outcome = { user, replyTo };
    else if (result === 'spent') outcome ??= 'Too many wrong codes came, so this one is void.';
    else if (result === 'wrong') misses++;
    return result && (result === 'right' ? 'stored' : 'stranger');
  });
  show(code.command);
  const found = await connection.waitFor(
    'Waiting for the code; Ctrl-C stops',
    (showActivity) => {
      if (misses > 0) showActivity(`Waiting for the code (${misses} wrong so far); Ctrl-C stops`);
      return outcome;
    },
    CODE_LASTS_MS,
  );
  return found ?? 'The code has expired.';
}

/** Finds out who the owner is on a platform. Undefined if they give up. */
export async function pair(
  connection: InitConnection,
  instructions: (command: string) => string,
  ask: Ask,
): Promise<Sender | undefined> {
  const terms = `The code works once, for ${CODE_LASTS_MS / 60_000} minutes.`;
  for (;;) {
    const sender = await awaitSender(connection, (command) => ask.instruct(`${instructions(command)}\n${terms}`));
    if (typeof sender === 'string') ask.instruct(sender);
    // In a shared room someone could copy the code, and their message could arrive first.
    else if (await ask.yes(`The code came from ${sender.user}. Is that you?`, false)) return sender;
    if (!(await ask.yes('Nobody was added. Try with a new code?'))) return undefined;
  }
}
