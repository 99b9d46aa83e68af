import type { Database } from '../../infra/redis/database.ts';
import { createSeenIds } from '../../infra/redis/seen-ids.ts';

// KEYS: the seen mark, the set of lanes, then each lane. ARGV: seconds, then each lane's name and entry.
const PUSH = `
if not redis.call('SET', KEYS[1], 1, 'NX', 'EX', ARGV[1]) then return 0 end
for i = 3, #KEYS do
  redis.call('SADD', KEYS[2], ARGV[2 * i - 4])
  redis.call('RPUSH', KEYS[i], ARGV[2 * i - 3])
end
return 1`;

// The client resends a command after a lost connection, so this first checks that the head is still the same entry.
const REPLACE = `
if redis.call('LINDEX', KEYS[2], 0) ~= ARGV[2] then return 'advanced' end
redis.call('LTRIM', KEYS[2], ARGV[3], -1)
if ARGV[4] then redis.call('LPUSH', KEYS[2], ARGV[4]) end
if redis.call('EXISTS', KEYS[2]) == 1 then return 'advanced' end
redis.call('SREM', KEYS[1], ARGV[1])
return 'empty'`;

/** Lanes are first-in, first-out lists in Redis. An entry stays at the head of its lane until it has been handled. */
export interface LaneStore {
  /** Adds all the entries or, if the key was seen before, none. The Redis command is sent before the first `await`. */
  push(key: string, entries: { lane: string; entry: string }[], rememberSecs?: number): Promise<boolean>;
  hasSeen(key: string): Promise<boolean>;
  front(lane: string, count: number): Promise<string[]>;
  /** Takes `count` entries, from `head` on, off the lane, and puts the replacement in their place. */
  replace(lane: string, head: string, count: number, replacement?: string): Promise<'advanced' | 'empty'>;
  /** The lanes that are not empty. */
  lanes(): Promise<string[]>;
}

export function createLaneStore(db: Database, name: string): LaneStore {
  const seen = createSeenIds(db, `${name}:seen`);
  const lanesKey = db.key(name, 'lanes');
  const laneKey = (lane: string): string => db.key(name, 'lane', lane);
  return {
    async push(key, entries, rememberSecs = seen.seconds): Promise<boolean> {
      const keys = [seen.keyOf(key), lanesKey, ...entries.map(({ lane }) => laneKey(lane))];
      const values = entries.flatMap(({ lane, entry }) => [lane, entry]);
      return (await db.redis.eval(PUSH, keys.length, ...keys, rememberSecs, ...values)) === 1;
    },
    hasSeen: async (key) => (await seen.resultOf(key)) !== undefined,
    front: (lane, count) => db.redis.lrange(laneKey(lane), 0, count - 1),
    async replace(lane, head, count, replacement): Promise<'advanced' | 'empty'> {
      const rest = replacement === undefined ? [] : [replacement];
      return (await db.redis.eval(REPLACE, 2, lanesKey, laneKey(lane), lane, head, count, ...rest)) as
        | 'advanced'
        | 'empty';
    },
    lanes: () => db.redis.smembers(lanesKey),
  };
}
