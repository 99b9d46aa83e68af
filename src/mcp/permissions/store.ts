import { z } from 'zod';
import type { Database } from '../../infra/redis/database.ts';
import { parseStored } from '../../infra/redis/stored-json.ts';
import type { PermissionRequest } from './permission-port.ts';

const TTL_SECONDS = 7 * 24 * 3600;

const requestSchema = z.object({ id: z.string(), summary: z.string(), deadline: z.number() });

const outcomeSchema = z.union([
  z.object({ kind: z.enum(['allowed', 'denied']), by: z.string() }),
  z.object({ kind: z.enum(['timed out', 'withdrawn']) }),
]);

export type StoredRequest = z.infer<typeof requestSchema>;
export type Outcome = z.infer<typeof outcomeSchema>;

export interface RequestStore {
  /** How many requests were made under `quotaKey`, this one included. A repeated `key` is counted once. */
  count(quotaKey: string, key: string): Promise<number>;
  /** A repeat of the key gives the first request again. */
  open(key: string, summary: string, deadline: number): Promise<StoredRequest>;
  find(id: string): Promise<StoredRequest | undefined>;
  unsettled(): Promise<PermissionRequest[]>;
  outcome(id: string): Promise<Outcome | undefined>;
  /** Records an outcome unless there is one already, and returns the one that is recorded. */
  settle(id: string, outcome: Outcome): Promise<Outcome>;
}

export function createRequestStore(db: Database): RequestStore {
  const { redis } = db;
  const keyOf = (...parts: string[]): string => db.key('permission', ...parts);

  async function read<Value>(schema: z.ZodType<Value>, key: string): Promise<Value | undefined> {
    return parseStored(schema, (await redis.get(key)) ?? '');
  }

  /** Returns the value that was written first. An invalid one is replaced, since nobody can read it. */
  async function writeOnce<Value>(schema: z.ZodType<Value>, key: string, value: Value): Promise<Value> {
    await redis.set(key, JSON.stringify(value), 'EX', TTL_SECONDS, 'NX');
    const first = await read(schema, key);
    if (first === undefined) await redis.set(key, JSON.stringify(value), 'EX', TTL_SECONDS);
    return first ?? value;
  }

  const find = (id: string): Promise<StoredRequest | undefined> => read(requestSchema, keyOf('request', id));

  return {
    find,
    outcome: (id) => read(outcomeSchema, keyOf('outcome', id)),
    async count(quotaKey, key): Promise<number> {
      const asked = keyOf('asked', quotaKey);
      await redis.multi().sadd(asked, key).expire(asked, TTL_SECONDS).exec();
      return redis.scard(asked);
    },
    async open(key, summary, deadline): Promise<StoredRequest> {
      const id =
        (await read(z.string(), keyOf('id', key))) ??
        (await writeOnce(z.string(), keyOf('id', key), `p${await redis.incr(keyOf('last'))}`));
      const request = await writeOnce(requestSchema, keyOf('request', id), { id, summary, deadline });
      await redis.zremrangebyscore(keyOf('open'), 0, Date.now());
      await redis.zadd(keyOf('open'), request.deadline, id);
      return request;
    },
    async unsettled(): Promise<PermissionRequest[]> {
      const found = await Promise.all((await redis.zrange(keyOf('open'), 0, '-1')).map(find));
      return found.flatMap((each) =>
        each && each.deadline > Date.now() ? { id: each.id, summary: each.summary } : [],
      );
    },
    async settle(id, outcome): Promise<Outcome> {
      const first = await writeOnce(outcomeSchema, keyOf('outcome', id), outcome);
      await redis.zrem(keyOf('open'), id);
      return first;
    },
  };
}
