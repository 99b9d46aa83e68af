import type { BotConfig } from '../../config/types.ts';
import type { Incoming } from '../../src/chat/transport.ts';
import type { Line, Platform } from '../platforms/platform.ts';
import { withProgress } from '../progress.ts';
import type { Ask } from './dialog.ts';
import { CODE_LASTS_MS, createPairingCode } from './pairing-code.ts';

export type Sender = Pick<Incoming, 'user' | 'replyTo'>;

/** Whoever first sends a new code; otherwise why nobody did. */
async function awaitSender(line: Line, show: (command: string) => void): Promise<Sender | string> {
  const code = createPairingCode();
  let outcome: Sender | string | undefined;
  let misses = 0;
  line.listen(({ user, replyTo, text }) => {
    const verdict = code.judge(user, text);
    if (verdict === 'right') outcome = { user, replyTo };
    else if (verdict === 'spent') outcome ??= 'Too many wrong codes came, so this one is void.';
    else if (verdict === 'wrong') misses++;
    return verdict && (verdict === 'right' ? 'stored' : 'stranger');
  });
  show(code.command);
  const found = await withProgress('Waiting for the code; Ctrl-C stops', (doing) =>
    line.until(() => {
      if (misses > 0) doing(`Waiting for the code (${misses} wrong so far); Ctrl-C stops`);
      return outcome;
    }, CODE_LASTS_MS),
  );
  return found ?? 'The code has expired.';
}

/** Finds out who the owner is on a platform. Undefined if they give up. */
export async function pair(line: Line, platform: Platform, bot: BotConfig, ask: Ask): Promise<Sender | undefined> {
  const terms = `The code works once, for ${CODE_LASTS_MS / 60_000} minutes.`;
  for (;;) {
    const sender = await awaitSender(line, (command) => ask.instruct(`${platform.howToSend(command, bot)}\n${terms}`));
    if (typeof sender === 'string') ask.instruct(sender);
    // In a shared room someone could copy the code, and their message could arrive first.
    else if (await ask.yes(`The code came from ${sender.user}. Is that you?`, false)) return sender;
    if (!(await ask.yes('Nobody was added. Try with a new code?'))) return undefined;
  }
}
