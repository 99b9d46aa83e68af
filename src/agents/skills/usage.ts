import type { Database } from '../../infra/redis/database.ts';

function keyOf(db: Database, name: string): string {
  return db.key('skill-uses', name.toLowerCase());
}

/** A set, so that a story counts once however many attempts it takes. */
export async function recordUse(db: Database, name: string, storyId: number): Promise<void> {
  await db.redis.sadd(keyOf(db, name), storyId);
}

export async function storiesThatUsed(db: Database, name: string): Promise<number[]> {
  return (await db.redis.smembers(keyOf(db, name))).map(Number);
}
