import { expect, test } from 'vitest';
import { createLedger } from '../../src/agents/cost/ledger.ts';
import { useRedis } from '../support/redis.ts';
import { createBot } from './bot.ts';

const redis = useRedis();
// In Tokyo it is the 11th already.
const NOW = Date.parse('2027-03-10T16:00:00Z');
const HOUR = 3600_000;

async function busyBot() {
  const bot = await createBot(await redis.database());
  bot.config.timezone = 'Asia/Tokyo';
  await bot.add(1, '=Cheap');
  await bot.add(2, 'Dear');
  await bot.spend(2, 4, { runId: 'r1', at: NOW - 72 * HOUR });
  await bot.spend(2, 1.5, { runId: 'r2', at: NOW - 2 * HOUR, agent: 'Coder-2', stage: 'qa' });
  await bot.spend(1, 0.06, { runId: 'r3', at: NOW - HOUR, estimated: true, billing: 'subscription', account: '007' });
  await bot.spend(99, 0.01, { runId: 'r4', at: NOW, billing: 'unpriced', account: 'glm' });
  return (text: string) => bot.say(text, { receivedAt: NOW, role: 'viewer' });
}

test("cost tells billed from notional and unpriced, and draws the days of the project's zone", async () => {
  const say = await busyBot();
  expect((await say('cost')).text).toMatchInlineSnapshot(`
    "$1.57 ($0.06 of it estimated) used in the last 24 hours.
    • $1.50 billed at known prices
    • $0.06 notional: subscription runs, which are not billed
    • $0.01 at stand-in prices, not a bill: the price is unknown for glm

    Tokens: 3.6K in, 90 out.

    Top stories
    • $1.50 #2 Dear
    • $0.06 #1 =Cheap
    • $0.01 #99

    By stage
    • $1.50 qa
    • $0.07 current

    By agent
    • $1.50 Coder-2
    • $0.07 coder-1

    By model
    • $1.57 sonnet

    By account
    • $1.50 main
    • $0.06 007
    • $0.01 glm (price unknown)

    By day (Asia/Tokyo, capped at $200.00)
    2027-03-05 $0.00
    2027-03-06 $0.00
    2027-03-07 $0.00
    2027-03-08 $4.00 ████████████
    2027-03-09 $0.00
    2027-03-10 $1.50 █████
    2027-03-11 $0.07 █"
  `);
});

test('cost covers a period or a story', async () => {
  const say = await busyBot();
  expect((await say('Cost 7d.')).text).toMatch(/^\$5\.57 .* last 7 days/);
  expect((await say('cost 90d')).data).toHaveProperty('byDay.length', 14);
  expect(await say('cost #2')).toMatchObject({
    text: expect.stringContaining('#2 Dear has used $5.50 of its $25.00 cap.'),
    data: { storyId: 2, usd: 5.5 },
  });
});

test('cost csv gives a row for each run', async () => {
  const say = await busyBot();
  const { file } = await say('cost csv 1d');
  expect(file?.name).toBe('costs-2027-03-11.csv');
  expect(file?.text.split('\r\n')).toEqual([
    expect.stringMatching(/^\uFEFFtime,story,story_name,stage,agent,model,account,billing,usd,billed_usd,estimated,/),
    '2027-03-10T23:00:00.000+09:00,2,"Dear","qa","Coder-2","sonnet","main","billed",1.500000,1.500000,no,1200,30,0,0,"r2"',
    `2027-03-11T00:00:00.000+09:00,1,"'=Cheap","current","coder-1","sonnet","'007","subscription",0.060000,0,yes,1200,30,0,0,"r3"`,
    '2027-03-11T01:00:00.000+09:00,99,"","current","coder-1","sonnet","glm","unpriced",0.010000,,no,1200,30,0,0,"r4"',
    '',
  ]);
  expect((await say('cost csv')).data).toEqual({ runs: 4 });
});

test('an empty ledger says so, and an export too large for chat names the API', async () => {
  const db = await redis.database();
  const bot = await createBot(db);
  expect((await bot.say('cost')).text).toBe('$0.00 spent in the last 24 hours.');
  expect((await bot.say('cost csv')).text).toBe('There are no runs to export.');

  const ledger = createLedger(db);
  await bot.spend(1, 0.01);
  async function* runsSince(since: number) {
    for await (const run of ledger.runsSince(since)) yield* Array(5001).fill(run);
  }
  const busy = await createBot(db, { ledger: { ...ledger, runsSince } });
  expect(await busy.say('cost csv')).toMatchObject({ ok: false, text: expect.stringContaining('/api/costs.csv') });
});
