import type { Database } from '../../infra/redis/database.ts';
import type { Story } from '../../pipeline/machine/story.ts';

export interface Usage {
  /** The stories whose coder was given the skill. */
  uses: number;
  landed: number;
  /** Blocked, or closed without merge. */
  failed: number;
}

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

/** A spike is meant to end without a merge, so closing one is no failure. */
function hasFailed({ stuck, ending, type }: Story): boolean {
  return ending ? ending.kind === 'closed' && type !== 'spike' : stuck?.status === 'blocked';
}

/** From the stories as they are now, so a blocked story that lands after all changes sides. */
export function usageOf(stories: (Story | undefined)[]): Usage {
  return {
    uses: stories.length,
    landed: stories.filter((story) => story?.ending?.kind === 'landed').length,
    failed: stories.filter((story) => story && hasFailed(story)).length,
  };
}
