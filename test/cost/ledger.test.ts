import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createLedger } from '../../src/cost/ledger.ts';
import type { RunRecord } from '../../src/cost/ledger-port.ts';
import { useRedis } from '../support/redis.ts';

const redis = useRedis();
const hour = (n: number) => Date.UTC(2027, 0, 5, n, 30);

type Changes = Partial<RunRecord> & { model?: string; estimated?: boolean; output?: number };

function run(usd: number, { model = 'sonnet', estimated = false, output = 10, ...rest }: Changes = {}): RunRecord {
  const usage = { model, usd, estimated, tokens: { input: 100, output, cacheRead: 0, cacheWrite: 0 } };
  return { runId: 'a', storyId: 1, stage: 'current', agent: 'coder-1', account: 'main', at: hour(1), usage, ...rest };
}

test('spend is split by story, agent, model and account, largest first', async () => {
  const ledger = createLedger(await redis.database());
  await ledger.record(run(0.1));
  await ledger.record(run(0.2, { runId: 'b', estimated: true }));
  await ledger.record(run(2, { runId: 'c', storyId: 2, agent: 'qa', model: 'qwen3:30b', account: 'büro' }));
  const shares = (large: string, small: string) => [
    { name: large, usd: 2 },
    { name: small, usd: 0.3 },
  ];
  expect(await ledger.spendSince(0, hour(1))).toEqual({
    usd: 2.3,
    estimatedUsd: 0.2,
    byStory: [
      { id: 2, usd: 2 },
      { id: 1, usd: 0.3 },
    ],
    byAgent: shares('qa', 'coder-1'),
    byModel: shares('qwen3:30b', 'sonnet'),
    byAccount: shares('büro', 'main'),
  });
  expect(Object.fromEntries(await ledger.storyTotals([1, 2, 3]))).toEqual({ 1: 0.3, 2: 2, 3: 0 });
  expect(await ledger.storySpend(3)).toMatchObject({ usd: 0, byAgent: [] });
});

test('a growing run counts once, under its final figure and model, and so do its tokens', async () => {
  const db = await redis.database();
  const ledger = createLedger(db);
  await ledger.record(run(1, { estimated: true }));
  await ledger.record(run(3, { estimated: true, output: 90 }));
  const final = run(2.5, { model: 'claude-sonnet', output: 70 });
  await Promise.all([ledger.record(final), ledger.record(final)]);
  await ledger.record(run(1, { estimated: true, at: hour(1) - 1 }));
  expect(await ledger.storySpend(1)).toMatchObject({
    usd: 2.5,
    estimatedUsd: 0,
    byModel: [{ name: 'claude-sonnet', usd: 2.5 }],
  });
  expect(await db.redis.hgetall(db.key('cost', 'story', 1))).toMatchObject({
    input: '100',
    output: '70',
    'output:stage:current': '70',
  });
});

test('each hour holds what was spent in it, and a correction comes off the latest hours', async () => {
  const ledger = createLedger(await redis.database());
  const hourly = () => Promise.all([1, 2, 3].map(async (n) => (await ledger.spendSince(hour(n), hour(n))).usd));
  await ledger.record(run(4, { estimated: true }));
  await ledger.record(run(5, { estimated: true, at: hour(2) }));
  expect(await hourly()).toEqual([4, 1, 0]);
  await ledger.record(run(3, { at: hour(3) }));
  expect(await hourly()).toEqual([3, 0, 0]);
});

test.each([Number.NaN, -1, Number.POSITIVE_INFINITY])('a cost of %d is refused and changes nothing', async (usd) => {
  const ledger = createLedger(await redis.database());
  await ledger.record(run(1));
  await expect(ledger.record(run(usd))).rejects.toThrow(RangeError);
  expect((await ledger.storySpend(1)).usd).toBe(1);
});

test('after any series of records, every total is the sum of the last figure of each run', async () => {
  const record = fc.record({
    runId: fc.constantFrom('a', 'b', 'c'),
    micros: fc.integer({ min: 0, max: 2e9 }),
    model: fc.constantFrom('sonnet', 'opus'),
    estimated: fc.boolean(),
  });
  const property = fc.asyncProperty(fc.array(record, { minLength: 1 }), async (records) => {
    const ledger = createLedger(await redis.database());
    for (const [n, { micros, ...changes }] of records.entries()) {
      await ledger.record(run(micros / 1e6, { ...changes, at: hour(n >> 1) }));
    }
    const last = [...new Map(records.map((each) => [each.runId, each])).values()];
    const usd = (some: typeof last) => some.reduce((sum, each) => sum + each.micros, 0) / 1e6;
    const spend = await ledger.spendSince(0, hour(99));
    expect(spend).toEqual(await ledger.storySpend(1));
    expect(spend).toMatchObject({ usd: usd(last), estimatedUsd: usd(last.filter((each) => each.estimated)) });
    for (const { name, usd: share } of spend.byModel) expect(share).toBe(usd(last.filter((r) => r.model === name)));
  });
  await fc.assert(property, { seed: 7, numRuns: 40 });
});
