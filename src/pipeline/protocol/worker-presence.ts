import { z } from 'zod';
import type { AccountTimes } from '../../agents/sessions/task.ts';
import type { Database } from '../../infra/redis/database.ts';
import { parseStored } from '../../infra/redis/stored-json.ts';
import { FIRST_PROTOCOL, PROTOCOL_VERSION } from './version.ts';

export const PRESENCE_EVERY_MS = 10_000;
const GONE_AFTER_MS = 3 * PRESENCE_EVERY_MS;

/** What a worker's heartbeat stores about it. */
export interface WorkerPresence {
  name: string;
  seenAt: number;
  accountAt: Partial<AccountTimes>;
}

const presenceSchema = z.object({
  name: z.string(),
  seenAt: z.number(),
  accountAt: z.record(z.string(), z.number().nullable()).catch({}),
  protocol: z.int().default(FIRST_PROTOCOL),
});

export async function announcePresence(db: Database, presence: WorkerPresence): Promise<void> {
  await db.redis.hset(db.key('workers'), presence.name, JSON.stringify({ ...presence, protocol: PROTOCOL_VERSION }));
}

export async function withdrawPresence(db: Database, name: string): Promise<void> {
  await db.redis.hdel(db.key('workers'), name);
}

async function liveWorkers(db: Database): Promise<(WorkerPresence & { protocol: number })[]> {
  const stored = await db.redis.hvals(db.key('workers'));
  const all = stored.flatMap((json) => parseStored(presenceSchema, json) ?? []);
  return all.filter(({ seenAt }) => Date.now() - seenAt < GONE_AFTER_MS);
}

/** The live workers of this protocol version, which can be given work. */
export async function presentWorkers(db: Database): Promise<WorkerPresence[]> {
  return (await liveWorkers(db)).flatMap(({ protocol, ...presence }) =>
    protocol === PROTOCOL_VERSION ? presence : [],
  );
}

export async function incompatibleWorkers(db: Database): Promise<{ name: string; protocol: number }[]> {
  return (await liveWorkers(db)).filter(({ protocol }) => protocol !== PROTOCOL_VERSION);
}
