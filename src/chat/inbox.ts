import { messageOf } from '../errors.ts';
import type { Logger } from '../log.ts';
import type { Database } from '../redis/database.ts';
import { settlesWithin } from '../support/waiting.ts';
import type { Received, Response } from './interpret.ts';
import { createLaneStore } from './lane-store.ts';
import { line, message } from './message.ts';
import { createPump, type StepResult } from './pump.ts';

const MOST_TRIES = 5;
const AT_ONCE_MS = 500;
const RECENT_IDS = 1000;

export interface Inbox {
  /** Stores the command, or else its reply, unless its id was seen before. */
  add(request: Received): Promise<void>;
  start(): Promise<void>;
  stop(): Promise<void>;
}

export interface InboxOptions {
  db: Database;
  log: Logger;
  run(request: Received): Promise<Response>;
  /** Whether the command changes nothing, and is over in a moment. */
  isQuickRead(request: Received): boolean;
  /** Must be safe to repeat: a crash right after it runs the command, and this, again. */
  reply(request: Received, reply: Response): Promise<void>;
}

export function createInbox({ db, log, run, isQuickRead, reply }: InboxOptions): Inbox {
  const store = createLaneStore(db, 'inbox');
  const pump = createPump(step, log);
  /** By id, because Slack delivers every mention twice. A repeat after a restart is read again, and not answered again. */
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

  /** A stored reply is as good as a stored command, and saves a write to disk. If that is slow or fails, it queues. */
  async function answerOrKeep(lane: string, request: Received): Promise<void> {
    const answered = pump.jumpIn(lane, async () => reply(request, { ...(await run(request)), isFirst: true }));
    const isOver = answered && (await settlesWithin(answered, AT_ONCE_MS));
    await (isOver ? answered.catch(() => keep(lane, request)) : keep(lane, request));
  }

  function readOnce(lane: string, request: Received): Promise<void> {
    const earlier = recentReads.get(request.id);
    if (earlier) return earlier;
    const taken = answerOrKeep(lane, request);
    taken.catch(() => recentReads.delete(request.id));
    recentReads.set(request.id, taken);
    const [oldest = ''] = recentReads.keys();
    if (recentReads.size > RECENT_IDS) recentReads.delete(oldest);
    return taken;
  }

  return {
    async add(request): Promise<void> {
      const lane = `${request.replyTo.transport}/${request.replyTo.conversation}`;
      await (isQuickRead(request) ? readOnce(lane, request) : keep(lane, request));
    },
    start: async () => pump.start(await store.lanes()),
    stop: pump.stop,
  };
}
