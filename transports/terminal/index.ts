import { randomUUID } from 'node:crypto';
import { clearScreenDown, createInterface, cursorTo, type Interface, moveCursor } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { type Address, TERMINAL } from '../../src/chat/address.ts';
import { type Markup, PLAIN, renderText } from '../../src/chat/messages/plain-text.ts';
import { printable } from '../../src/chat/messages/printable.ts';
import type { Receive, Transport } from '../../src/chat/transport.ts';
import { messageOf } from '../../src/infra/errors.ts';

export interface TerminalOptions {
  output: Writable & { isTTY?: boolean };
  /** Without it, the terminal only prints notices. `onQuit` is called on Ctrl-C and Ctrl-D. */
  prompt?: { input: Readable; onQuit(): void };
}

export interface Terminal extends Transport {
  /** Prints above the prompt, for other output that shares the screen. */
  print(text: string): void;
}

function markupFor(colour: boolean): Markup {
  const paint = (on: number, off: number, text: string): string => (colour ? `\x1b[${on}m${text}\x1b[${off}m` : text);
  return {
    ...PLAIN,
    text: printable,
    strong: (inner) => paint(1, 22, inner),
    inlineCode: (value) => paint(36, 39, printable(value)),
    codeBlock: (value) => PLAIN.codeBlock(printable(value)).replace(/^(?=.)/gm, '  '),
  };
}

export function createTerminal({ output, prompt }: TerminalOptions): Terminal {
  // Each run is a conversation of its own, so that replies meant for an earlier one are not shown.
  const here: Address = { transport: TERMINAL, conversation: randomUUID() };
  const isTTY = output.isTTY === true;
  const markup = markupFor(isTTY && !process.env.NO_COLOR);
  let lines: Interface | undefined;

  function print(text: string): void {
    if (!lines || !isTTY) {
      output.write(`${text}\n`);
      return;
    }
    const { rows } = lines.getCursorPos();
    moveCursor(output, 0, -rows);
    cursorTo(output, 0);
    clearScreenDown(output);
    // To redraw a line that has wrapped, readline first goes up as many rows.
    output.write(`${text}\n${'\n'.repeat(rows)}`);
    lines.prompt(true);
  }

  function listen({ input, onQuit }: NonNullable<TerminalOptions['prompt']>, receive: Receive): void {
    const reader = createInterface({ input, output, terminal: isTTY, prompt: isTTY ? 'gangline> ' : '' });
    lines = reader;
    reader.on('line', (typed) => {
      const text = typed.trim().replace(/^!/, '');
      if (lines) reader.prompt();
      if (!text) return;
      receive({ id: `${TERMINAL}:${randomUUID()}`, text, user: TERMINAL, replyTo: here }).catch((error) =>
        print(messageOf(error)),
      );
    });
    // Ctrl-C closes the reader too, as nothing listens for its SIGINT.
    reader.once('close', () => {
      const byUser = lines !== undefined;
      lines = undefined;
      if (isTTY) output.write('\n');
      if (byUser) onQuit();
    });
    reader.prompt();
  }

  return {
    name: TERMINAL,
    print,
    start(receive): void {
      if (prompt) listen(prompt, receive);
    },
    async stop(): Promise<void> {
      const reader = lines;
      lines = undefined;
      reader?.close();
    },
    roleOf: (_user, { conversation }) => (conversation === here.conversation ? 'operator' : undefined),
    destinations: () => [here],
    fits: () => true,
    async send({ conversation }, message): Promise<undefined> {
      if (conversation === here.conversation) print(renderText(message, markup));
    },
    health: () => ({ up: true }),
  };
}
