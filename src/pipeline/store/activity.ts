import type { Database } from '../../infra/redis/database.ts';

const KEPT_ENTRIES = 300;
const LONGEST_ENTRY = 2000;
const KEPT_SECONDS = 14 * 24 * 3600;

/**
 * Something that an agent said or did, or that a gate printed. It goes through Redis because logs stay on the worker.
 */
export interface Activity {
  at: number;
  /** An agent's name, or "gate", "setup" or "teardown". */
  source: string;
  text: string;
}

export async function noteActivity(db: Database, storyId: number, source: string, text: string): Promise<void> {
  const key = db.key('activity', storyId);
  const activity: Activity = { at: Date.now(), source, text: text.slice(0, LONGEST_ENTRY) };
  await db.redis
    .multi()
    .rpush(key, JSON.stringify(activity))
    .ltrim(key, -KEPT_ENTRIES, -1)
    .expire(key, KEPT_SECONDS)
    .exec();
}

/** Oldest first. */
export async function recentActivity(db: Database, storyId: number, count: number): Promise<Activity[]> {
  return (await db.redis.lrange(db.key('activity', storyId), -count, -1)).map((json) => JSON.parse(json));
}
