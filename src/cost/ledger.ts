import type { Database } from '../redis/database.ts';
import type { Ledger, RunRecord, Spend } from './ledger-port.ts';
import { RECORD_RUN } from './record-script.ts';
import { MICROS_PER_USD, spendOf } from './spend.ts';

const HOUR_MS = 3_600_000;
/** How long after its last record a run can still be corrected. The totals stay for good. */
const RUN_LIFETIME_SECS = 30 * 24 * 3600;
/** Redis's Lua writes JSON numbers with 14 digits. */
const LARGEST_AMOUNT = 1e14 - 1;

export function createLedger(db: Database): Ledger {
  const hoursKey = db.key('cost', 'hours');
  const storyKey = (id: number): string => db.key('cost', 'story', id);

  return {
    async record(run: RunRecord): Promise<void> {
      const runKey = db.key('cost', 'run', run.runId);
      const record = JSON.stringify(storedRun(run));
      await db.redis.eval(RECORD_RUN, 2, runKey, hoursKey, db.key('cost'), record, RUN_LIFETIME_SECS);
    },

    async storyTotals(ids: number[]): Promise<Map<number, number>> {
      const totals = await Promise.all(ids.map((id) => db.redis.hget(storyKey(id), 'micros')));
      return new Map(ids.map((id, index) => [id, Number(totals[index]) / MICROS_PER_USD]));
    },

    async storySpend(id: number): Promise<Spend> {
      return spendOf([await db.redis.hgetall(storyKey(id))]);
    },

    async spendSince(since: number, now: number): Promise<Spend> {
      const hours = await db.redis.zrangebyscore(hoursKey, hourOf(since), hourOf(now));
      return spendOf(await Promise.all(hours.map((hour) => db.redis.hgetall(db.key('cost', 'hour', hour)))));
    },
  };
}

function hourOf(time: number): number {
  return Math.floor(time / HOUR_MS);
}

function storedRun({ runId, storyId, stage, agent, account, usage, at }: RunRecord): object {
  const figures = Object.entries({ micros: usage.usd * MICROS_PER_USD, ...usage.tokens });
  // A script that fails halfway is not rolled back, so nothing doubtful may reach it.
  for (const [measure, amount] of figures) {
    if (!(amount >= 0 && amount <= LARGEST_AMOUNT)) throw new RangeError(`Run ${runId} has ${measure} of ${amount}`);
  }
  return {
    at,
    hour: hourOf(at),
    estimated: usage.estimated,
    labels: { story: String(storyId), stage, agent, model: usage.model, account },
    amounts: Object.fromEntries(figures.map(([measure, amount]) => [measure, Math.round(amount)])),
  };
}
