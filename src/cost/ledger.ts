import type { Database } from '../redis/database.ts';
import type { Ledger, RunRecord, Spend } from './ledger-port.ts';
import { RECORD_RUN } from './record-script.ts';
import { MICROS_PER_USD, spendOf } from './spend.ts';
import { hourOf, recordOf, storedRun } from './stored-run.ts';

const RUNS_PER_READ = 500;

export function createLedger(db: Database): Ledger {
  const [hoursKey, runsKey] = [db.key('cost', 'hours'), db.key('cost', 'runs')];
  const runKey = (id: string): string => db.key('cost', 'run', id);
  const storyKey = (id: number): string => db.key('cost', 'story', id);

  return {
    async record(run: RunRecord): Promise<void> {
      const record = JSON.stringify(storedRun(run));
      await db.redis.eval(RECORD_RUN, 3, runKey(run.runId), hoursKey, runsKey, db.key('cost'), record, run.runId);
    },

    async storyTotals(ids: number[]): Promise<Map<number, number>> {
      const totals = await Promise.all(ids.map((id) => db.redis.hget(storyKey(id), 'micros')));
      return new Map(ids.map((id, index) => [id, Number(totals[index]) / MICROS_PER_USD]));
    },

    async dayTotal(day: string): Promise<number> {
      return Number(await db.redis.hget(db.key('cost', 'days'), day)) / MICROS_PER_USD;
    },

    async storySpend(id: number): Promise<Spend> {
      return spendOf([await db.redis.hgetall(storyKey(id))]);
    },

    async spendSince(since: number, now: number): Promise<Spend> {
      const hours = await db.redis.zrangebyscore(hoursKey, hourOf(since), hourOf(now));
      return spendOf(await Promise.all(hours.map((hour) => db.redis.hgetall(db.key('cost', 'hour', hour)))));
    },

    async *runsSince(since: number): AsyncIterable<RunRecord> {
      const ids = await db.redis.zrangebyscore(runsKey, since, '+inf');
      for (let start = 0; start < ids.length; start += RUNS_PER_READ) {
        const some = ids.slice(start, start + RUNS_PER_READ);
        const stored = await db.redis.mget(some.map(runKey));
        yield* some.flatMap((id, index) => (stored[index] ? [recordOf(id, JSON.parse(stored[index]))] : []));
      }
    },
  };
}
