import type { Database } from './database.ts';
import { getJson } from './stored-json.ts';

/** Longer than any platform keeps redelivering an event. Meta does so for a week. */
export const REMEMBER_SECS = 14 * 24 * 60 * 60;

/** The ids that were already handled, each with its result, so that a repeat has no second effect. */
export interface SeenIds<Result> {
  /** Undefined if the id is new, or was forgotten. */
  resultOf(id: string): Promise<Result | undefined>;
  /** The first result stands, and is the one given back. */
  remember(id: string, result: Result): Promise<Result>;
  /** For a script that must remember the id in one step with the write that it guards: it sets this key to JSON. */
  keyOf(id: string): string;
  /** How long an id is remembered. */
  seconds: number;
}

export function createSeenIds<Result>(db: Database, name: string, seconds = REMEMBER_SECS): SeenIds<Result> {
  const keyOf = (id: string): string => db.key(name, id);
  const resultOf = (id: string): Promise<Result | undefined> => getJson(db.redis, keyOf(id));
  return {
    keyOf,
    seconds,
    resultOf,
    async remember(id, result): Promise<Result> {
      const isFirst = await db.redis.set(keyOf(id), JSON.stringify(result), 'EX', seconds, 'NX');
      return isFirst ? result : ((await resultOf(id)) ?? result);
    },
  };
}
