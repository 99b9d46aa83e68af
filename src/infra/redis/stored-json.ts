import type { Redis } from 'ioredis';
import type { z } from 'zod';

/** Undefined for text that is cut short or has another shape. */
export function parseStored<T>(schema: z.ZodType<T>, text: string): T | undefined {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** Reads a key that Gangline itself set to JSON, without checking its shape. Undefined if there is no such key. */
export async function getJson<Value>(redis: Redis, key: string): Promise<Value | undefined> {
  const json = await redis.get(key);
  return json ? JSON.parse(json) : undefined;
}
