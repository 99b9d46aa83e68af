import { expect, test } from 'vitest';
import { createLedger } from '../../../src/agents/cost/ledger.ts';
import { readSpendChart } from '../../../src/server/board/spend-chart.ts';
import { useRedis } from '../../support/redis.ts';

const redis = useRedis();

async function chartOf(runs: [time: string, storyId: number | null, usd: number][], timezone: string, now: string) {
  const ledger = createLedger(await redis.database());
  const tokens = { input: 10, output: 1, cacheRead: 0, cacheWrite: 0 };
  for (const [index, [time, storyId, usd]] of runs.entries()) {
    await ledger.record({
      ...{ runId: `run-${index}`, storyId, at: Date.parse(time), day: time.slice(0, 10) },
      ...({ stage: 'current', agent: 'coder-1', account: 'main', billing: 'billed' } as const),
      usage: { model: 'sonnet', usd, tokens, estimated: false },
    });
  }
  const pipeline = { find: async (id: number) => ({ id, name: 'Sample' }) };
  return readSpendChart({ ledger, pipeline, config: () => ({ timezone }) } as never, '7d', Date.parse(now));
}

test("days are the project's own, across a clock change", async () => {
  const times = ['2027-03-22T23:30Z', '2027-03-28T00:30Z', '2027-03-28T22:30Z', '2027-03-28T23:30Z'];
  const chart = await chartOf(
    times.map((time, index) => [time, 1, 2 ** index]),
    'Europe/London',
    '2027-03-29T12:00Z',
  );

  expect(chart.starts.slice(-2)).toEqual([Date.parse('2027-03-28T00:00Z'), Date.parse('2027-03-28T23:00Z')]);
  expect(chart.byModel).toEqual([{ name: 'sonnet', usd: 14, amounts: [0, 0, 0, 0, 0, 6, 8] }]);
});

test('every dollar is charted once: in a half-hour zone, beyond six stories, and in conversation', async () => {
  const ids = [1, 2, 3, 4, 5, 6, 7, null];
  const chart = await chartOf(
    ids.map((id) => ['2027-01-10T18:20Z', id, id ?? 0.5]),
    'Asia/Kolkata',
    '2027-01-12T00:00Z',
  );

  expect(chart).toMatchObject({ usd: 28.5, tokens: 88, storyCount: 7 });
  expect(chart.byStory.map(({ name, usd }) => [name, usd])).toEqual([
    ...[7, 6, 5, 4, 3, 2].map((id) => [`#${id} Sample`, id]),
    ['Other stories and conversation', 1.5],
  ]);
});
