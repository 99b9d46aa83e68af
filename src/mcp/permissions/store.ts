import { z } from 'zod';
import type { Database } from '../../infra/redis/database.ts';
import { createSeenIds } from '../../infra/redis/seen-ids.ts';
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
  const ids = createSeenIds(db, 'permission:id', { seconds: TTL_SECONDS, schema: z.string() });
  const requests = createSeenIds(db, 'permission:request', { seconds: TTL_SECONDS, schema: requestSchema });
  const outcomes = createSeenIds(db, 'permission:outcome', { seconds: TTL_SECONDS, schema: outcomeSchema });

  return {
    find: requests.resultOf,
    outcome: outcomes.resultOf,
    async count(quotaKey, key): Promise<number> {
      const asked = keyOf('asked', quotaKey);
      await redis.multi().sadd(asked, key).expire(asked, TTL_SECONDS).exec();
      return redis.scard(asked);
    },
    async open(key, summary, deadline): Promise<StoredRequest> {
      const id = (await ids.resultOf(key)) ?? (await ids.remember(key, `p${await redis.incr(keyOf('last'))}`));
      const request = await requests.remember(id, { id, summary, deadline });
      await redis.zremrangebyscore(keyOf('open'), 0, Date.now());
      await redis.zadd(keyOf('open'), request.deadline, id);
      return request;
    },
    async unsettled(): Promise<PermissionRequest[]> {
      const found = await Promise.all((await redis.zrange(keyOf('open'), 0, '-1')).map(requests.resultOf));
      return found.flatMap((each) =>
        each && each.deadline > Date.now() ? { id: each.id, summary: each.summary } : [],
      );
    },
    async settle(id, outcome): Promise<Outcome> {
      const first = await outcomes.remember(id, outcome);
      await redis.zrem(keyOf('open'), id);
      return first;
    },
  };
}
