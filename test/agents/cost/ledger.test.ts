import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createLedger } from '../../../src/agents/cost/ledger.ts';
import type { RunRecord } from '../../../src/agents/cost/ledger-port.ts';
import { createRunHistory } from '../../../src/agents/cost/run-history.ts';
import { useRedis } from '../../support/redis.ts';

const redis = useRedis();
const hour = (n: number) => Date.UTC(2027, 0, 5, n, 30);

type Changes = Partial<RunRecord> & { model?: string; estimated?: boolean; output?: number };

function run(usd: number, { model = 'sonnet', estimated = false, output = 10, ...rest }: Changes = {}): RunRecord {
  const usage = { model, usd, estimated, tokens: { input: 100, output, cacheRead: 0, cacheWrite: 0 } };
  return {
    runId: 'a',
    storyId: 1,
    stage: 'current',
    agent: 'coder-1',
    account: 'main',
    billing: 'billed',
    at: hour(1),
    day: '2027-01-05',
    usage,
    ...rest,
  };
}

test('spend is split by story, billing, stage, agent, model and account, largest first', async () => {
  const ledger = createLedger(await redis.database());
  await ledger.record(run(0.1));
  await ledger.record(run(0.2, { runId: 'b', estimated: true, billing: 'subscription' }));
  await ledger.record(
    run(2, {
      runId: 'c',
      storyId: 2,
      agent: 'qa',
      model: 'qwen3:30b',
      account: 'büro',
      stage: 'qa',
      billing: 'unpriced',
    }),
  );
  const shares = (large: string, small: string) => [
    { name: large, usd: 2 },
    { name: small, usd: 0.3 },
  ];
  expect(await ledger.spendSince(0, hour(1))).toEqual({
    usd: 2.3,
    estimatedUsd: 0.2,
    tokens: { input: 300, output: 30, cacheRead: 0, cacheWrite: 0 },
    byBilling: { billed: 0.1, subscription: 0.2, unpriced: 2 },
    unpriced: [{ name: 'büro', usd: 2 }],
    byStage: shares('qa', 'current'),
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
  expect((await ledger.storySpend(1)).tokens).toMatchObject({ input: 100, output: 70 });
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

test('a run that crosses midnight within one hour charges each day its own part', async () => {
  const ledger = createLedger(await redis.database());
  const daily = () => Promise.all(['2027-01-05', '2027-01-06', '2027-01-07'].map(ledger.dayTotal));
  await ledger.record(run(4, { estimated: true, at: hour(18) - 1 }));
  await ledger.record(run(5, { estimated: true, at: hour(18), day: '2027-01-06' }));
  expect(await daily()).toEqual([4, 1, 0]);
  await ledger.record(run(3.5, { at: hour(18) + 1, day: '2027-01-06' }));
  expect(await daily()).toEqual([3.5, 0, 0]);
});

test('a run of no story counts for its day and under no story', async () => {
  const ledger = createLedger(await redis.database());
  await ledger.record(run(2, { storyId: null, stage: 'conversation' }));
  expect(await ledger.dayTotal('2027-01-05')).toBe(2);
  expect(await ledger.spendSince(0, hour(1))).toMatchObject({ usd: 2, byStory: [] });
});

test('the history gives the last record of each run, oldest first', async () => {
  const ledger = createLedger(await redis.database());
  const [late, early] = [run(2, { at: hour(3) }), run(1, { runId: 'b', storyId: null, estimated: true, at: hour(2) })];
  for (const each of [run(9, { runId: 'old' }), run(1, { estimated: true }), late, early]) await ledger.record(each);
  const runs = [];
  for await (const each of ledger.runsSince(hour(2))) runs.push(each);
  expect(runs).toEqual([early, late]);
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
    expect(await ledger.dayTotal('2027-01-05')).toBe(usd(last));
    expect(spend).toMatchObject({ usd: usd(last), estimatedUsd: usd(last.filter((each) => each.estimated)) });
    for (const { name, usd: share } of spend.byModel) expect(share).toBe(usd(last.filter((r) => r.model === name)));
  });
  await fc.assert(property, { seed: 7, numRuns: 40 });
});

test('old rows are packed and later dropped, and neither the export nor a total notices the packing', async () => {
  const db = await redis.database();
  const [ledger, rows] = [createLedger(db), createRunHistory(db)];
  const daysAgo = (days: number) => hour(1) - days * 86_400_000;
  const runs = [500, 9.01, 9, 8, 0].map((days, index) =>
    run(1, { runId: `r${index}`, storyId: index, at: daysAgo(days) }),
  );
  for (const each of runs) await ledger.record(each);
  const exported = (since: number) => Readable.from(ledger.runsSince(since)).toArray();
  const loose = () => db.redis.zrangebyscore(db.key('cost', 'runs'), 0, '+inf');

  await rows.pack({ now: hour(1), keepFrom: 0, mayChange: ({ storyId }) => storyId === 1 });
  expect(await loose()).toEqual(['r1', 'r4']);
  expect(await exported(0)).toEqual(runs);

  await rows.pack({ now: hour(1), keepFrom: daysAgo(400), mayChange: () => false });
  expect(await loose()).toEqual(['r4']);
  expect(await exported(0)).toEqual(runs.slice(1));
  expect(await exported(daysAgo(9))).toEqual(runs.slice(2));
  expect((await ledger.storySpend(2)).usd).toBe(1);
});
