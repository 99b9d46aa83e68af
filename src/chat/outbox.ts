import { createHash } from 'node:crypto';
import { messageOf } from '../errors.ts';
import type { Logger } from '../log.ts';
import type { Database } from '../redis/database.ts';
import { backoff } from '../support/waiting.ts';
import type { Address } from './address.ts';
import { digestOf, type Letter, MOST_IN_DIGEST } from './digest.ts';
import { createLaneStore } from './lane-store.ts';
import type { Message } from './message.ts';
import { toPlainText } from './plain-text.ts';
import { createPump, type StepResult } from './pump.ts';
import { splitMessage } from './split.ts';
import { NotSent, type Transport, Undeliverable } from './transport.ts';

const MOST_SET_ASIDE = 200;
/** Gives a post whose answer was lost the time to show in the platform's history. */
const SHORTEST_WAIT_MS = 500;
const LONGEST_WAIT_MS = 30_000;
const UNTIL_ATTACHED = { waitMs: 60 * 60 * 1000 };

export interface Outbox {
  /** Stores the message for each address. False, and nothing stored, if the key was seen before. */
  add(kind: 'reply' | 'notice', key: string, addresses: Address[], message: Message): Promise<boolean>;
  /** Tries a transport's waiting messages now, as when its settings have changed. */
  hurry(transport: string): void;
  start(): Promise<void>;
  stop(): Promise<void>;
}

export interface OutboxOptions {
  db: Database;
  log: Logger;
  transports: ReadonlyMap<string, Transport>;
}

/** Private replies have lanes of their own, so that a throttled channel does not hold them up. */
function laneOf(to: Address): string {
  return `${to.transport}/${to.conversation}/${to.private?.user ?? ''}`;
}

/** A hash, because platforms show the id to others and limit its length and characters. */
function letterId(key: string, lane: string): string {
  return createHash('sha256').update(`${lane}\n${key}`).digest('hex').slice(0, 32);
}

function partsOf({ message }: Letter, transport: Transport): Message[] {
  try {
    return splitMessage(message, transport.fits);
  } catch (error) {
    throw new Undeliverable(`It cannot be rendered: ${messageOf(error)}`);
  }
}

export function createOutbox({ db, log, transports }: OutboxOptions): Outbox {
  const store = createLaneStore(db, 'outbox');
  const pump = createPump(step, log);
  /** Lanes whose head may have been sent already: its try was cut short, or the last run left it there. */
  const inDoubt = new Set<string>();

  async function setAside({ to, message }: Letter, reason: string): Promise<void> {
    const key = db.key('outbox', 'set-aside');
    const record = JSON.stringify({ at: Date.now(), to, reason, text: toPlainText(message) });
    log.error(`Set aside a message for ${to.transport} ${to.conversation}. ${reason}`);
    await db.redis.multi().rpush(key, record).ltrim(key, -MOST_SET_ASIDE, -1).exec();
  }

  /** Sends the letter's next part, and gives what is left of it. */
  async function sendPart(lane: string, letter: Letter, transport: Transport): Promise<Letter | undefined> {
    const parts = partsOf(letter, transport);
    const part = parts[letter.partsSent];
    if (!part) return undefined;
    const maybeSentSince = inDoubt.has(lane) ? letter.queuedAt : undefined;
    inDoubt.add(lane);
    try {
      await transport.send(letter.to, part, { id: `${letter.id}-${letter.partsSent}`, maybeSentSince });
    } catch (error) {
      if (error instanceof NotSent && maybeSentSince === undefined) inDoubt.delete(lane);
      throw error;
    }
    return letter.partsSent + 1 < parts.length ? { ...letter, partsSent: letter.partsSent + 1 } : undefined;
  }

  async function step(lane: string, failures: number): Promise<StepResult> {
    const front = await store.front(lane, MOST_IN_DIGEST);
    const [head] = front;
    if (head === undefined) return 'empty';
    const letter: Letter = JSON.parse(head);
    const transport = transports.get(letter.to.transport);
    if (!transport) return UNTIL_ATTACHED;

    // A digest is stored before it is sent, so that its id means the same words after a crash.
    const mayMerge = letter.kind === 'notice' && !inDoubt.has(lane);
    const merged = mayMerge && digestOf(front.map((entry) => JSON.parse(entry)));
    if (merged) {
      await store.replace(lane, head, merged.count, JSON.stringify(merged.digest));
      return 'advanced';
    }

    let rest: Letter | undefined;
    try {
      rest = await sendPart(lane, letter, transport);
    } catch (error) {
      if (!(error instanceof Undeliverable)) {
        if (failures === 0) log.warn(`A message for ${transport.name} has to wait. ${messageOf(error)}`);
        const askedMs = (error instanceof NotSent && error.retryAfterMs) || 0;
        return { waitMs: Math.max(SHORTEST_WAIT_MS, backoff(failures + 1, LONGEST_WAIT_MS), askedMs) };
      }
      await setAside(letter, error.message);
    }
    await store.replace(lane, head, 1, rest && JSON.stringify(rest));
    inDoubt.delete(lane);
    return 'advanced';
  }

  return {
    add(kind, key, addresses, message): Promise<boolean> {
      const entries = addresses.map((to) => {
        const lane = laneOf(to);
        const id = letterId(`${kind}:${key}`, lane);
        const letter: Letter = { id, to, message, kind, queuedAt: Date.now(), partsSent: 0 };
        return { lane, entry: JSON.stringify(letter) };
      });
      const stored = store.push(`${kind}:${key}`, entries);
      for (const { lane } of entries) pump.wake(lane);
      return stored;
    },
    hurry: (transport) => pump.hurry(`${transport}/`),
    async start(): Promise<void> {
      const lanes = await store.lanes();
      for (const lane of lanes) inDoubt.add(lane);
      pump.start(lanes);
    },
    stop: pump.stop,
  };
}
