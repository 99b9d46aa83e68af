import { once } from 'node:events';
import type { Redis } from 'ioredis';
import type { Database } from './database.ts';

const READS = ['eval', 'exists', 'get', 'hget', 'hgetall', 'hvals', 'zrange'] as const;
const CHANGES = '__redis__:invalidate';
const MOST_ANSWERS = 500;
/** A connection can be lost without a word, and a conversation waits for these reads. */
const SILENT_MS = 2000;
const REOPEN_AFTER_MS = 60_000;

type Read = (typeof READS)[number];

/** Redis's client-side caching: a read that was made before is answered from memory, until Redis says its key changed. */
export interface ReadCache {
  /** Only for reading, in scripts too. A script must name its keys, and not depend on the time. Answers are shared. */
  db: Database;
  /** Afterwards, reads see every write that Redis had acknowledged to anyone before the call. */
  catchUp(): Promise<void>;
}

/** Redis notes the keys that `reader` reads, and tells `listener` when one changes. Neither is of use alone. */
interface Link {
  reader: Redis;
  listener: Redis;
}

function call(redis: Redis, name: Read, args: unknown[]): Promise<unknown> {
  return Reflect.apply(redis[name], redis, args);
}

/** Until its link is up, and on a server that does not allow one, every read goes to Redis. */
export function openReadCache(db: Database): ReadCache {
  const answers = new Map<string, { keys: unknown[]; value: Promise<unknown> }>();
  let link: Link | undefined;
  let mayOpenAt = 0;

  /** Null stands for every key. */
  function forget(changed: Buffer[] | null): void {
    const names = changed?.map(String);
    for (const [question, { keys }] of answers)
      if (!names || names.some((name) => keys.includes(name))) answers.delete(question);
  }

  async function open(): Promise<void> {
    mayOpenAt = Number.POSITIVE_INFINITY;
    // ioredis passes these notices on only in the older protocol.
    const connect = (): Redis => db.redis.duplicate({ protocol: 2, retryStrategy: null, socketTimeout: SILENT_MS });
    const [reader, listener] = [connect(), connect()];
    const broken = Promise.race([reader, listener].map((connection) => once(connection, 'close')));
    async function track(): Promise<void> {
      const [id] = await Promise.all([listener.client('ID'), listener.subscribe(CHANGES)]);
      listener.on('messageBuffer', (_channel, changed) => forget(changed as unknown as Buffer[] | null));
      await reader.call('CLIENT', 'TRACKING', 'ON', 'REDIRECT', id);
      link = { reader, listener };
      await broken;
    }
    await Promise.race([track(), broken]).catch(() => {});
    link = undefined;
    answers.clear();
    for (const connection of [reader, listener]) connection.disconnect();
    mayOpenAt = Date.now() + REOPEN_AFTER_MS;
  }

  function read(name: Read, args: unknown[]): Promise<unknown> {
    if (!link) return call(db.redis, name, args);
    const question = JSON.stringify([name, args]);
    const known = answers.get(question);
    if (known) return known.value;
    if (answers.size >= MOST_ANSWERS) answers.clear();
    const value = call(link.reader, name, args).catch(() => {
      answers.delete(question);
      return call(db.redis, name, args);
    });
    answers.set(question, { value, keys: name === 'eval' ? args.slice(2, 2 + Number(args[1])) : args });
    return value;
  }

  const reads = READS.map((name) => [name, (...args: unknown[]) => read(name, args)]);
  return {
    db: { ...db, redis: Object.fromEntries(reads) },
    async catchUp(): Promise<void> {
      if (Date.now() >= mayOpenAt) void open();
      // The listener's answer comes behind every notice so far. The reader's shows that its keys are still tracked.
      await Promise.all([link?.listener.ping(), link?.reader.ping()]).catch(() => answers.clear());
    },
  };
}
