import type { Database } from '../redis/database.ts';
import type { AccountTimes } from '../sessions/task.ts';

export const PRESENCE_EVERY_MS = 10_000;
const GONE_AFTER_MS = 3 * PRESENCE_EVERY_MS;

/** What a worker says of itself. */
export interface Presence {
  name: string;
  seenAt: number;
  accountAt: AccountTimes;
}

export async function announcePresence(db: Database, presence: Presence): Promise<void> {
  await db.redis.hset(db.key('workers'), presence.name, JSON.stringify(presence));
}

export async function withdrawPresence(db: Database, name: string): Promise<void> {
  await db.redis.hdel(db.key('workers'), name);
}

export async function presentWorkers(db: Database): Promise<Presence[]> {
  const all = (await db.redis.hvals(db.key('workers'))).map((json): Presence => JSON.parse(json));
  return all.filter(({ seenAt }) => Date.now() - seenAt < GONE_AFTER_MS);
}
