import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { Database } from '../../infra/redis/database.ts';
import { DAY } from '../../infra/time/time-words.ts';
import type { RunRecord } from './ledger-port.ts';
import { recordOf } from './stored-run.ts';

/** By then, a run's figures are final. */
const PACK_AFTER_DAYS = 2;

/**
 * The ledger's record of each run. A recent record has its own key ("loose"), so that a later figure can replace it.
 * Older ones are compressed into one hash field a day ("packed"), because Redis loads every key at start and holds it
 * in memory.
 */
export interface RunHistory {
  /** Oldest first. */
  since(instant: number): AsyncIterable<RunRecord>;
  /** Packs the old records, except those that may still change, and drops the packs from before `keepFrom`. */
  pack(options: { now: number; keepFrom: number; mayChange(run: RunRecord): boolean }): Promise<void>;
  /** Moves records of one day (counted from 1970 in UTC) into that day's pack. */
  packDay(day: number, runs: RunRecord[]): Promise<void>;
}

export function dayOf(instant: number): number {
  return Math.floor(instant / DAY);
}

function merged(...lists: RunRecord[][]): RunRecord[] {
  return [...new Map(lists.flat().map((run) => [run.runId, run])).values()].sort((a, b) => a.at - b.at);
}

/** Column by column, because like values side by side compress far better. */
function encode(runs: RunRecord[]): Promise<Buffer> {
  const rows = runs.map(
    ({ usage: { tokens, ...usage }, ...run }): Record<string, unknown> => ({ ...run, ...usage, ...tokens }),
  );
  const columns = Object.keys(rows[0] ?? {}).map((name) => [name, rows.map((row) => row[name])]);
  return promisify(gzip)(JSON.stringify(columns));
}

async function decode(pack: Buffer): Promise<RunRecord[]> {
  const columns: [string, unknown[]][] = JSON.parse((await promisify(gunzip)(pack)).toString());
  return (columns[0]?.[1] ?? []).map((_, index) => {
    const row = Object.fromEntries(columns.map(([name, values]) => [name, values[index]]));
    const { model, usd, estimated, input, output, cacheRead, cacheWrite, ...run } = row;
    return { ...run, usage: { model, usd, estimated, tokens: { input, output, cacheRead, cacheWrite } } } as RunRecord;
  });
}

export function createRunHistory(db: Database): RunHistory {
  const { redis } = db;
  const [index, packs] = [db.key('cost', 'runs'), db.key('cost', 'packs')];
  const runKey = (id: string): string => db.key('cost', 'run', id);
  const packedDays = async (): Promise<number[]> => (await redis.hkeys(packs)).map(Number);

  async function looseOn(day: number): Promise<RunRecord[]> {
    const ids = await redis.zrangebyscore(index, day * DAY, `(${(day + 1) * DAY}`);
    const stored = ids.length > 0 ? await redis.mget(ids.map(runKey)) : [];
    return ids.flatMap((id, place) => (stored[place] ? [recordOf(id, JSON.parse(stored[place]))] : []));
  }

  async function packedOn(day: number): Promise<RunRecord[]> {
    const pack = await redis.hgetBuffer(packs, String(day));
    return pack ? decode(pack) : [];
  }

  /** The first day with a loose record, from this one on; infinite if there is none. */
  async function nextLooseDay(from: number): Promise<number> {
    const [, at] = await redis.zrangebyscore(index, from * DAY, '+inf', 'WITHSCORES', 'LIMIT', 0, 1);
    return at === undefined ? Number.POSITIVE_INFINITY : dayOf(Number(at));
  }

  async function nextDay(from: number): Promise<number> {
    return Math.min(await nextLooseDay(from), ...(await packedDays()).filter((day) => day >= from));
  }

  async function packDay(day: number, runs: RunRecord[]): Promise<void> {
    if (runs.length === 0) return;
    const pack = await encode(merged(await packedOn(day), runs));
    const ids = runs.map(({ runId }) => runId);
    const results = await redis.multi().hset(packs, day, pack).del(ids.map(runKey)).zrem(index, ids).exec();
    for (const [error] of results ?? []) if (error) throw error;
  }

  return {
    packDay,
    // Here and in `nextDay`, loose records are read first: one that is packed meanwhile is then seen twice, not missed.
    async *since(instant): AsyncIterable<RunRecord> {
      for (let day = await nextDay(dayOf(instant)); Number.isFinite(day); day = await nextDay(day + 1)) {
        yield* merged(await looseOn(day), await packedOn(day)).filter(({ at }) => at >= instant);
      }
    },
    async pack({ now, keepFrom, mayChange }): Promise<void> {
      const end = dayOf(now) - PACK_AFTER_DAYS;
      for (let day = await nextLooseDay(0); day < end; day = await nextLooseDay(day + 1)) {
        await packDay(
          day,
          (await looseOn(day)).filter((run) => !mayChange(run)),
        );
      }
      for (const day of await packedDays()) if (day < dayOf(keepFrom)) await redis.hdel(packs, String(day));
    },
  };
}
