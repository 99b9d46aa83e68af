import type { Database } from '../../infra/redis/database.ts';
import type { PermissionRequest } from './permission-port.ts';

const TTL_SECONDS = 7 * 24 * 3600;

export interface StoredRequest extends PermissionRequest {
  deadline: number;
}

export type Outcome = { kind: 'allowed' | 'denied'; by: string } | { kind: 'timed out' | 'withdrawn' };

export interface RequestStore {
  /** How many requests an allowance has had, this one included. A repeat of the key is not counted again. */
  count(quotaKey: string, key: string): Promise<number>;
  /** A repeat of the key gives the first request again. */
  open(key: string, summary: string, deadline: number): Promise<StoredRequest>;
  find(id: string): Promise<StoredRequest | undefined>;
  unsettled(): Promise<PermissionRequest[]>;
  outcome(id: string): Promise<Outcome | undefined>;
  /** The first outcome stands, and is the one given back. */
  settle(id: string, outcome: Outcome): Promise<Outcome>;
}

export function createRequestStore(db: Database): RequestStore {
  const { redis } = db;
  const keyOf = (...parts: string[]): string => db.key('permission', ...parts);

  async function read<Value>(key: string): Promise<Value | undefined> {
    const json = await redis.get(key);
    return json ? JSON.parse(json) : undefined;
  }

  async function writeOnce<Value>(key: string, value: Value): Promise<Value> {
    await redis.set(key, JSON.stringify(value), 'EX', TTL_SECONDS, 'NX');
    return (await read<Value>(key)) ?? value;
  }

  const find = (id: string): Promise<StoredRequest | undefined> => read(keyOf('request', id));

  return {
    find,
    outcome: (id) => read(keyOf('outcome', id)),
    async count(quotaKey, key): Promise<number> {
      const asked = keyOf('asked', quotaKey);
      await redis.multi().sadd(asked, key).expire(asked, TTL_SECONDS).exec();
      return redis.scard(asked);
    },
    async open(key, summary, deadline): Promise<StoredRequest> {
      const id =
        (await read<string>(keyOf('id', key))) ??
        (await writeOnce(keyOf('id', key), `p${await redis.incr(keyOf('last'))}`));
      const request = await writeOnce(keyOf('request', id), { id, summary, deadline });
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
      const first = await writeOnce(keyOf('outcome', id), outcome);
      await redis.zrem(keyOf('open'), id);
      return first;
    },
  };
}
