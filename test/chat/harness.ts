import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import type { Address } from '../../src/chat/address.ts';
import { createChat } from '../../src/chat/chat.ts';
import type { CommandRequest, Role, RunCommand } from '../../src/chat/command.ts';
import { line, message } from '../../src/chat/messages/message.ts';
import { toPlainText } from '../../src/chat/messages/plain-text.ts';
import type { Delivery, Incoming, Receive, Transport } from '../../src/chat/transport.ts';
import type { Database } from '../../src/infra/redis/database.ts';

export const words = (text: string) => message(line`${text}`);

export const echo: RunCommand = async ({ text }) => ({ ok: true, message: words(`ran ${text}`) });

export const never = () => new Promise<never>(() => {});

export function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

/** A chat that records what it runs and logs, and is stopped after the test. */
export function openChat(db: Database, run: RunCommand = echo) {
  const requests: CommandRequest[] = [];
  const logged: string[] = [];
  const log = pino({}, { write: (entry) => logged.push(JSON.parse(entry).msg) });
  const chat = createChat({
    db,
    log,
    isCommand: (text) => /^(status|approve|reject)\b/.test(text),
    run(request) {
      requests.push(request);
      return run(request);
    },
  });
  onTestFinished(() => chat.stop());
  return { chat, log, logged, requests, ran: () => requests.map(({ text }) => text) };
}

type Sender = Partial<Incoming> & { conversation?: string };

/** A platform in memory with one destination, "room". `beforeSend` can delay or refuse a message. Ids run m1, m2, … */
export function memoryTransport(name = 'memory') {
  let receive: Receive;
  const room: Address = { transport: name, conversation: 'room' };
  const platform = {
    room,
    roles: { owner: 'operator', guest: 'viewer' } as Record<string, Role>,
    sent: [] as string[],
    tries: [] as Delivery[],
    beforeSend: async (_text: string): Promise<void> => {},
    say: (text: string, { id = text, user = 'owner', conversation = 'room', ...more }: Sender = {}) =>
      receive({ ...more, id, text, user, replyTo: { transport: name, conversation } }),
  };
  const transport: Transport = {
    name,
    start(given) {
      receive = given;
    },
    stop: async () => {},
    roleOf: (user) => platform.roles[user],
    destinations: () => [room],
    fits: (part) => toPlainText(part).length <= 100,
    async send(_to, part, delivery) {
      platform.tries.push(delivery);
      await platform.beforeSend(toPlainText(part));
      return `m${platform.sent.push(toPlainText(part))}`;
    },
    health: () => ({ up: true }),
  };
  return Object.assign(platform, { transport });
}

export async function startChat(db: Database, run?: RunCommand) {
  const opened = openChat(db, run);
  const platform = memoryTransport();
  await opened.chat.attach(platform.transport);
  await opened.chat.start();
  return { ...opened, platform };
}
