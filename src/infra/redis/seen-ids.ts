import type { z } from 'zod';
import type { Database } from './database.ts';
import { getJson, parseStored } from './stored-json.ts';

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

interface SeenIdsOptions<Result> {
  seconds?: number;
  /** A stored result that does not fit it counts as none, and is replaced. */
  schema?: z.ZodType<Result>;
}

export function createSeenIds<Result>(
  { redis, key }: Database,
  name: string,
  { seconds = REMEMBER_SECS, schema }: SeenIdsOptions<Result> = {},
): SeenIds<Result> {
  const keyOf = (id: string): string => key(name, id);

  async function resultOf(id: string): Promise<Result | undefined> {
    return schema ? parseStored(schema, (await redis.get(keyOf(id))) ?? '') : getJson(redis, keyOf(id));
  }

  async function remember(id: string, result: Result): Promise<Result> {
    const json = JSON.stringify(result);
    if (await redis.set(keyOf(id), json, 'EX', seconds, 'NX')) return result;
    const first = await resultOf(id);
    if (first === undefined) await redis.set(keyOf(id), json, 'EX', seconds);
    return first ?? result;
  }

  return { resultOf, remember, keyOf, seconds };
}
