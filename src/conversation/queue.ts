import { API } from '../chat/address.ts';
import type { Chat } from '../chat/chat.ts';
import type { CommandRequest } from '../chat/command.ts';
import { createLaneRunner, type StepResult } from '../chat/lanes/lane-runner.ts';
import { createLaneStore } from '../chat/lanes/lane-store.ts';
import { createKeyedLock } from '../infra/async/keyed-lock.ts';
import { messageOf } from '../infra/errors.ts';
import type { Logger } from '../infra/log.ts';
import type { Database } from '../infra/redis/database.ts';
import { type Drafts, proposal } from './drafts.ts';
import type { Answer } from './memory.ts';
import type { ReadingRoom, Seat } from './read-only-checkouts.ts';
import type { TurnTools } from './turn.ts';
import { sayFinally, showPresence, type Voice } from './typing-indicator.ts';
import { cutShort, NO_LONGER_ALLOWED, WAS_RESET } from './wording.ts';

const MOST_IN_ONE_PLACE = 5;
const MOST_PLACES = 20;
const UNTIL_A_SEAT_IS_FREE = { waitMs: 60_000, isPlanned: true };

export interface QueueOptions extends TurnTools {
  db: Database;
  chat: Voice & Pick<Chat, 'vouchFor'>;
  room: ReadingRoom;
  drafts: Drafts;
  log: Logger;
}

/** The messages that await an answer, in order for each conversation. One stays stored until its answer is. */
export interface Queue {
  hasTaken(request: CommandRequest): Promise<boolean>;
  /** False if too many are waiting. */
  add(place: string, request: CommandRequest): Promise<boolean>;
  /** Ends the turn under way, drops those that wait, and forgets the conversation. False if there was none. */
  clear(place: string): Promise<boolean>;
  start(): Promise<void>;
  /** A turn that is under way goes on after the next start. */
  stop(): Promise<void>;
}

export function createQueue(options: QueueOptions): Queue {
  const { db, chat, room, drafts, memories, location, log } = options;
  const store = createLaneStore(db, 'turns');
  const lock = createKeyedLock();
  const running = new Map<string, AbortController>();
  const runner = createLaneRunner((place) => {
    const stopper = new AbortController();
    running.set(place, stopper);
    return lock(place, () => step(place, stopper.signal)).finally(() => running.delete(place));
  }, log);

  async function think(
    place: string,
    request: CommandRequest,
    seat: Seat,
    signal: AbortSignal,
  ): Promise<Answer | undefined> {
    const presence = showPresence(chat, request, log);
    try {
      // With it comes the Markdown parser, which a service that nobody talks to never needs.
      const { takeTurn } = await import('./turn.ts');
      return await takeTurn(options, { place, request, seat, signal, onText: presence.onText });
    } catch (error) {
      if (signal.aborted) return undefined;
      if (!db.isUp()) throw error;
      log.error({ err: error, request: request.id }, 'A turn of a conversation failed');
      return { ok: false, message: cutShort(messageOf(error)) };
    } finally {
      seat.leave();
      runner.hurry('');
      await presence.end();
    }
  }

  async function deliver(place: string, request: CommandRequest, answer: Answer): Promise<void> {
    if (!answer.draft) return sayFinally(chat, request, answer);
    await drafts.keep(place, answer.draft);
    const { message, buttons } = proposal(answer.draft, location);
    if (request.replyTo.transport === API) {
      const children = [...answer.message.children, ...message.children];
      return sayFinally(chat, request, { ...answer, message: { type: 'root', children } });
    }
    await sayFinally(chat, request, answer);
    await chat.send(request.replyTo, message, `draft:${request.id}`, { buttons });
  }

  async function step(place: string, signal: AbortSignal): Promise<StepResult> {
    const [head] = await store.front(place, 1);
    if (head === undefined) return 'empty';
    const stored: CommandRequest = JSON.parse(head);
    // An API caller can still collect its answer; anyone else may have lost their rights while the message waited.
    const request = stored.replyTo.transport === API ? stored : chat.vouchFor(stored);
    if (request?.role === 'operator') {
      const seat = room.takeSeat();
      if (!seat) return UNTIL_A_SEAT_IS_FREE;
      const answer = await think(place, request, seat, signal);
      if (!answer) return 'advanced';
      await deliver(place, request, answer);
    } else await sayFinally(chat, stored, { ok: false, message: NO_LONGER_ALLOWED });
    await store.replace(place, head, 1);
    return 'advanced';
  }

  return {
    hasTaken: ({ id }) => store.hasSeen(id),
    // Locked, so that callers of the API who come at once cannot all find room.
    add: (place, request) =>
      lock('', async () => {
        const [here, places] = await Promise.all([store.front(place, MOST_IN_ONE_PLACE), store.lanes()]);
        if (here.length >= MOST_IN_ONE_PLACE || (here.length === 0 && places.length >= MOST_PLACES)) return false;
        await store.push(request.id, [{ lane: place, entry: JSON.stringify(request) }]);
        runner.wake(place);
        return true;
      }),
    clear(place): Promise<boolean> {
      running.get(place)?.abort();
      return lock(place, async () => {
        const dropped = await store.front(place, MOST_IN_ONE_PLACE);
        for (const entry of dropped) {
          await sayFinally(chat, JSON.parse(entry), { ok: false, message: WAS_RESET });
          await store.replace(place, entry, 1);
        }
        await drafts.forget(place);
        return (await memories.forget(place)) || dropped.length > 0;
      });
    },
    start: async () => runner.start(await store.lanes()),
    stop(): Promise<void> {
      const stopped = runner.stop();
      for (const stopper of running.values()) stopper.abort();
      return stopped;
    },
  };
}
