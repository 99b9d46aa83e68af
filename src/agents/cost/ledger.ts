import type { Database } from '../../infra/redis/database.ts';
import type { Ledger, RunRecord, Spend } from './ledger-port.ts';
import { RECORD_RUN } from './record-script.ts';
import { createRunHistory } from './run-history.ts';
import { MICROS_PER_USD, spendOf } from './spend.ts';
import { hourOf, storedRun } from './stored-run.ts';

const READ_TOTALS = `
local totals = {}
for index, key in ipairs(KEYS) do totals[index] = redis.call('HGET', key, 'micros') or 0 end
return totals`;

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
      const totals =
        ids.length > 0 ? ((await db.redis.eval(READ_TOTALS, ids.length, ...ids.map(storyKey))) as unknown[]) : [];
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

    runsSince: createRunHistory(db).since,
  };
}
