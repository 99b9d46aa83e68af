import type { Logger } from '../log.ts';
import type { Database } from '../redis/database.ts';
import { settlesWithin } from '../support/waiting.ts';
import { type Address, API, EVERYONE, reaches, TERMINAL } from './address.ts';
import { type Answer, type Call, createCallers } from './callers.ts';
import type { CommandRequest, RunCommand } from './command.ts';
import { createInbox } from './inbox.ts';
import type { Message } from './message.ts';
import { createOutbox } from './outbox.ts';
import { toPlainText } from './plain-text.ts';
import {
  type Health,
  type Incoming,
  type NoticeLevel,
  type Transport,
  Unavailable,
  type Webhook,
} from './transport.ts';

/** Slack waits three seconds for an acknowledgement. */
const STORE_WITHIN_MS = 2500;
const STOP_STEP_MS = 900;
const REDIS_DOWN = 'Redis is not answering. Try again in a moment.';

export interface Notice {
  message: Message;
  key: string;
  level: NoticeLevel;
  /** Where the same news went as a reply. A destination that saw it there is skipped. */
  except?: Address;
}

export interface Chat {
  /** Runs the stored commands and sends the stored messages, and from then on the new ones. */
  start(): Promise<void>;
  /** Also stops the transports. Takes under two seconds; what is unfinished stays stored. */
  stop(): Promise<void>;
  /** Starts the transport, in place of any with the same name. */
  attach(transport: Transport): Promise<void>;
  detach(name: string): Promise<void>;
  /** Stores a command given earlier, as to a timer, if its sender is still allowed. */
  submit(request: Omit<CommandRequest, 'role'>): Promise<void>;
  /** Runs a command for a caller of the API, whose token has been checked. */
  ask(call: Call): Promise<Answer>;
  /** Durable; a repeat of the key sends nothing. `{ ok: false }` tells a waiting API caller that its command failed. */
  send(to: Address, message: Message, key: string, outcome?: { ok: boolean }): Promise<void>;
  /** To every destination, up or not. Durable; a repeat of the key sends nothing. */
  announce(notice: Notice): Promise<void>;
  health(): Health[];
  webhook(method: string, path: string): Webhook | undefined;
}

export function createChat({ db, log, run }: { db: Database; log: Logger; run: RunCommand }): Chat {
  const transports = new Map<string, Transport>();
  const outbox = createOutbox({ db, log, transports });
  const callers = createCallers(db, run);
  const inbox = createInbox({
    db,
    log,
    run,
    reply: ({ replyTo, id }, { message }) => send(replyTo, message, `command:${id}`),
  });
  let running = false;

  async function post(kind: 'reply' | 'notice', key: string, addresses: Address[], message: Message): Promise<void> {
    // A terminal shows only what happens while it is there, so nothing is stored for it.
    const stored = addresses.filter(({ transport }) => transport !== TERMINAL);
    const isNew = await outbox.add(kind, key, stored, message);
    const terminal = addresses.find(({ transport }) => transport === TERMINAL);
    if (isNew && terminal) await transports.get(TERMINAL)?.send(terminal, message, { id: key });
  }

  function destinations(level: NoticeLevel): Address[] {
    return [...transports.values()].flatMap((transport) => transport.destinations(level));
  }

  function send(to: Address, message: Message, key: string, { ok } = { ok: true }): Promise<void> {
    if (to.transport === API) return callers.followUp(to.conversation, { ok, text: toPlainText(message) });
    return post('reply', key, to.transport === EVERYONE.transport ? destinations('attention') : [to], message);
  }

  function authorise(request: Omit<CommandRequest, 'role'>): CommandRequest | undefined {
    const { user, replyTo } = request;
    const role = transports.get(replyTo.transport)?.roleOf(user, replyTo);
    if (role) return { ...request, role };
    log.warn(
      `Ignored a command from ${user} in ${replyTo.transport} ${replyTo.conversation}: bot.toml does not allow them there.`,
    );
    return undefined;
  }

  async function receive(incoming: Incoming): Promise<'stored' | 'stranger'> {
    const request = authorise({ ...incoming, receivedAt: Date.now() });
    if (!request) return 'stranger';
    if (!db.isUp()) throw new Unavailable(REDIS_DOWN);
    const stored = inbox.add(request);
    if (!(await settlesWithin(stored, STORE_WITHIN_MS))) throw new Unavailable(REDIS_DOWN);
    await stored;
    return 'stored';
  }

  /** An API caller or an earlier terminal was an operator, and is no longer there to read a reply. */
  function hasLeft({ user, replyTo }: Omit<CommandRequest, 'role'>): boolean {
    if (replyTo.transport === TERMINAL) return !transports.get(TERMINAL)?.roleOf(user, replyTo);
    return replyTo.transport === API || replyTo.transport === EVERYONE.transport;
  }

  async function stopTransport(transport: Transport | undefined): Promise<void> {
    if (!transport) return;
    const stopped = transport.stop().catch((err) => log.warn({ err }, `${transport.name} did not stop cleanly`));
    await settlesWithin(stopped, STOP_STEP_MS);
  }

  async function detach(name: string): Promise<void> {
    const transport = transports.get(name);
    transports.delete(name);
    await stopTransport(transport);
  }

  return {
    async start(): Promise<void> {
      running = true;
      await outbox.start();
      await inbox.start();
    },
    async stop(): Promise<void> {
      running = false;
      await settlesWithin(Promise.all([inbox.stop(), outbox.stop()]), STOP_STEP_MS);
      // They stay attached, so that a notice announced while shutting down is still stored for them.
      await Promise.all([...transports.values()].map(stopTransport));
    },
    async attach(transport): Promise<void> {
      const replaced = transports.get(transport.name);
      transports.set(transport.name, transport);
      transport.start(receive);
      outbox.hurry(transport.name);
      await stopTransport(replaced);
    },
    detach,
    async submit(given): Promise<void> {
      const request = hasLeft(given) ? { ...given, role: 'operator' as const, replyTo: EVERYONE } : authorise(given);
      if (request) await inbox.add(request);
    },
    async ask(call): Promise<Answer> {
      if (!running) throw new Unavailable('Gangline is starting or stopping. Try again in a moment.');
      if (!db.isUp()) throw new Unavailable(REDIS_DOWN);
      return callers.ask(call);
    },
    send,
    announce({ message, key, level, except }): Promise<void> {
      const addresses = destinations(level).filter((destination) => !(except && reaches(except, destination)));
      return post('notice', key, addresses, message);
    },
    health: () => [...transports.values()].map((transport) => ({ name: transport.name, ...transport.health() })),
    webhook: (method, path) =>
      [...transports.values()]
        .flatMap(({ webhooks }) => webhooks ?? [])
        .find((webhook) => webhook.method === method && webhook.path === path),
  };
}
