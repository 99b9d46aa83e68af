import { UserError } from '../../infra/errors.ts';
import type { Database } from '../../infra/redis/database.ts';
import type { SetTimerResult, Timer } from './timer.ts';

export const MAX_TIMERS = 200;
const RECEIPT_SECONDS = 7 * 24 * 3600;

// Stores a timer, or with '' removes it, and keeps a receipt of [after, before] that answers any repeat.
const WRITE = `
local timers, receipt = KEYS[1], KEYS[2]
local id, after, limit, seconds = ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4]
if redis.call('EXISTS', receipt) == 1 then return redis.call('LRANGE', receipt, 0, 1) end
local before = redis.call('HGET', timers, id) or ''
if after == '' then
  redis.call('HDEL', timers, id)
elseif before == '' and redis.call('HLEN', timers) >= limit then
  return false
else
  redis.call('HSET', timers, id, after)
end
redis.call('RPUSH', receipt, after, before)
redis.call('EXPIRE', receipt, seconds)
return { after, before }`;

// Leaves alone a timer that was cancelled or set anew while it fired.
const ADVANCE = `
local stored = redis.call('HGET', KEYS[1], ARGV[1])
if not stored or cjson.decode(stored).dueAt ~= tonumber(ARGV[2]) then return end
if ARGV[3] == '' then redis.call('HDEL', KEYS[1], ARGV[1]) else redis.call('HSET', KEYS[1], ARGV[1], ARGV[3]) end`;

export interface TimerStore {
  /** Soonest first. */
  all(): Promise<Timer[]>;
  get(id: string): Promise<Timer | null>;
  newRecurringId(): Promise<string>;
  /** Here and in `remove`, a repeat with the same `once` changes nothing and gives the first result again. */
  put(timer: Timer, once: string): Promise<SetTimerResult>;
  remove(id: string, once: string): Promise<Timer | null>;
  /** Records a firing: the timer is next due at `dueAt`, or with null is gone. */
  advance(fired: Timer, dueAt: number | null): Promise<void>;
}

function decode(stored: string | null): Timer | null {
  return stored ? JSON.parse(stored) : null;
}

export function createTimerStore(db: Database): TimerStore {
  const key = db.key('timer-records');

  async function write(id: string, value: string, once: string): Promise<[string, string]> {
    const receipt = db.key('timer-receipt', once);
    const result = await db.redis.eval(WRITE, 2, key, receipt, id, value, MAX_TIMERS, RECEIPT_SECONDS);
    if (!result) throw new UserError(`There are already ${MAX_TIMERS} timers. See "timer list", and cancel one first.`);
    return result as [string, string];
  }

  return {
    async all(): Promise<Timer[]> {
      const timers = (await db.redis.hvals(key)).flatMap((stored) => decode(stored) ?? []);
      return timers.sort((a, b) => a.dueAt - b.dueAt);
    },
    get: async (id) => decode(await db.redis.hget(key, id)),
    newRecurringId: async () => `t${await db.redis.incr(db.key('timer-last-id'))}`,
    async put(timer, once): Promise<SetTimerResult> {
      const [after, before] = await write(timer.id, JSON.stringify(timer), once);
      return { timer: JSON.parse(after), replaced: decode(before) };
    },
    async remove(id, once): Promise<Timer | null> {
      const [, before] = await write(id, '', once);
      return decode(before);
    },
    async advance(fired, dueAt): Promise<void> {
      const next = dueAt === null ? '' : JSON.stringify({ ...fired, dueAt });
      await db.redis.eval(ADVANCE, 1, key, fired.id, fired.dueAt, next);
    },
  };
}
