import { messageOf } from '../errors.ts';
import type { Logger } from '../log.ts';
import type { Database } from '../redis/database.ts';
import { settlesWithin } from '../support/waiting.ts';
import type { Address } from './address.ts';
import type { Received, Response } from './interpret.ts';
import { createLaneStore } from './lane-store.ts';
import { line, message } from './message.ts';
import { createPump, type StepResult } from './pump.ts';
import type { Carry } from './transport.ts';

const MOST_TRIES = 5;
const AT_ONCE_MS = 500;
const RECENT_IDS = 1000;

export interface Inbox {
  /** Stores the command, or else stores or hands over its reply, unless its id was seen before. */
  add(request: Received, carry?: Carry): Promise<void>;
  start(): Promise<void>;
  stop(): Promise<void>;
}

export interface InboxOptions {
  db: Database;
  log: Logger;
  run(request: Received): Promise<Response>;
  /** Whether the command changes nothing, and is over in a moment. */
  isQuickRead(request: Received): boolean;
  /** Whether a message that went there now would overtake none. */
  isNextInLine(to: Address): boolean;
  /** Must be safe to repeat: a crash right after it runs the command, and this, again. */
  reply(request: Received, reply: Response): Promise<void>;
}

function isOneMessage({ message, buttons, question, file }: Response): boolean {
  return message.children.length > 0 && !(buttons?.length || question || file);
}

export function createInbox({ db, log, run, isQuickRead, isNextInLine, reply }: InboxOptions): Inbox {
  const store = createLaneStore(db, 'inbox');
  const pump = createPump(step, log);
  /** By id, because Slack delivers every mention twice. After a restart, the outbox drops a reply that it has had before. */
  const recentReads = new Map<string, Promise<void>>();

  async function answer(request: Received, failures: number): Promise<Response> {
    try {
      return await run(request);
    } catch (error) {
      // An outage is waited out, but a command that always throws must not hold up its conversation.
      if (!db.isUp() || failures + 1 < MOST_TRIES) throw error;
      log.error({ err: error, request: request.id }, 'Gave up on a command');
      return { ok: false, message: message(line`That command kept failing (${messageOf(error)}). Send it again.`) };
    }
  }

  async function step(lane: string, failures: number): Promise<StepResult> {
    const [head] = await store.front(lane, 1);
    if (head === undefined) return 'empty';
    const request: Received = JSON.parse(head);
    await reply(request, await answer(request, failures));
    return store.replace(lane, head, 1);
  }

  function keep(lane: string, request: Received): Promise<unknown> {
    const stored = store.push(request.id, [{ lane, entry: JSON.stringify(request) }]);
    // The pump's read follows the write down the same connection, so the two share a round trip.
    pump.wake(lane);
    return stored;
  }

  /** A reply that is stored or carried is as good as a stored command. If it is slow or fails, the command queues. */
  async function answerOrKeep(lane: string, request: Received, carry?: Carry): Promise<void> {
    let isAwaited = true;
    const answered = pump.jumpIn(lane, async () => {
      const response = await run(request);
      const mayCarry = isAwaited && isOneMessage(response) && isNextInLine(request.replyTo);
      if (!(mayCarry && carry?.(response.message))) await reply(request, response);
    });
    const isOver = answered && (await settlesWithin(answered, AT_ONCE_MS));
    isAwaited = false;
    await (isOver ? answered.catch(() => keep(lane, request)) : keep(lane, request));
  }

  function readOnce(lane: string, request: Received, carry?: Carry): Promise<void> {
    const earlier = recentReads.get(request.id);
    if (earlier) return earlier;
    const taken = answerOrKeep(lane, request, carry);
    taken.catch(() => recentReads.delete(request.id));
    recentReads.set(request.id, taken);
    const [oldest = ''] = recentReads.keys();
    if (recentReads.size > RECENT_IDS) recentReads.delete(oldest);
    return taken;
  }

  return {
    async add(request, carry): Promise<void> {
      const lane = `${request.replyTo.transport}/${request.replyTo.conversation}`;
      await (isQuickRead(request) ? readOnce(lane, request, carry) : keep(lane, request));
    },
    start: async () => pump.start(await store.lanes()),
    stop: pump.stop,
  };
}
