import { expect, onTestFinished, test } from 'vitest';
import { openAccountFiles } from '../../../src/agents/accounts/account-files.ts';
import { startAccountList } from '../../../src/agents/accounts/account-list.ts';
import { createAccountPool } from '../../../src/agents/accounts/account-pool.ts';
import { dayAt } from '../../../src/agents/cost/caps.ts';
import { createLedger } from '../../../src/agents/cost/ledger.ts';
import { createLaneStore } from '../../../src/chat/lanes/lane-store.ts';
import { silentLogger as log } from '../../../src/infra/log.ts';
import { createPipeline } from '../../../src/pipeline/pipeline.ts';
import { announcePresence } from '../../../src/pipeline/protocol/worker-presence.ts';
import { createMetrics } from '../../../src/server/metrics/metrics.ts';
import { useRedis } from '../../support/redis.ts';
import { scratchFolder } from '../../support/repository.ts';
import { aConfig, aStory } from '../../support/stories.ts';

const redis = useRedis();

test('a scrape shows the pipeline, spend, accounts and delivery, and still answers without Redis', async () => {
  const db = await redis.database();
  const ledger = createLedger(db);
  const pipeline = createPipeline({ db, ledger, config: aConfig });
  const accounts = [{ name: 'main', apiKey: 'made-up-key' }, { name: 'spare' }];
  const accountFiles = openAccountFiles(scratchFolder());
  const accountList = await startAccountList({ db, ledger, accountFiles, log, env: {}, configured: () => accounts });
  onTestFinished(() => void accountList.stop());
  const transportHealth = () => [
    { name: 'slack', up: false },
    { name: 'matrix', up: true },
  ];
  const metrics = createMetrics({ db, pipeline, ledger, accountList, transportHealth, zone: () => 'UTC' });
  async function scrape() {
    const samples = [...(await metrics()).matchAll(/^gangline_(\S+) (\S+)$/gm)];
    return Object.fromEntries(samples.map(([, name, value]) => [name, Number(value)]));
  }

  const at = Date.now();
  await pipeline.adopt(aStory({ id: 1, stage: 'backlog', enteredStageAt: at - 700_000 }), 'One');
  await pipeline.adopt(
    aStory({ id: 2, stuck: { status: 'blocked', reason: 'No.' }, enteredStageAt: at - 90_000 }),
    'Two',
  );
  await pipeline.send(1, { type: 'start' });
  await pipeline.send(1, { type: 'dispatch', kind: 'code', agent: 'coder-1' });
  await announcePresence(db, { name: 'one', seenAt: at + 600_000, accountAt: {} });
  await createAccountPool(db).takeOut({ name: 'spare' }, { status: 'expired', reason: 'Signed out.' });
  await ledger.record({
    ...{ runId: 'a', storyId: 1, stage: 'current', agent: 'coder-1', account: 'main', billing: 'billed' },
    usage: { model: 'm', tokens: { input: 1, output: 1, cacheRead: 0, cacheWrite: 0 }, usd: 1.25, estimated: false },
    ...{ at, day: dayAt(at, 'UTC') },
  });
  for (const queuedAt of [at - 300_000, at]) {
    const entry = JSON.stringify({ queuedAt, to: { transport: 'slack' } });
    await createLaneStore(db, 'outbox').push(entry, [{ lane: 'slack/C1/', entry }]);
  }

  const found = await scrape();
  expect(found).toMatchObject({
    'stories{stage="current",status="none"}': 1,
    'stories{stage="current",status="blocked"}': 1,
    'stories{stage="backlog",status="none"}': 0,
    'stage_duration_seconds_bucket{le="600",stage="backlog"}': 0,
    'stage_duration_seconds_bucket{le="1800",stage="backlog"}': 1,
    'spend_24h_usd{billing="billed"}': 1.25,
    'account_spend_24h_usd{account="main"}': 1.25,
    'account_status{account="spare",status="expired"}': 1,
    'account_status{account="spare",status="active"}': 0,
    'transport_up{transport="slack"}': 0,
    'unsent_messages{transport="slack"}': 2,
    'delivery_lag_seconds{transport="matrix"}': 0,
    ...{ queue_depth: 1, attempts_running: 0, workers: 1, redis_up: 1 },
  });
  expect(found['delivery_lag_seconds{transport="slack"}']).toBeGreaterThanOrEqual(300);
  expect(found['stage_oldest_seconds{stage="current"}']).toBeGreaterThanOrEqual(90);

  await redis.kill();
  await expect.poll(db.isUp).toBe(false);
  const without = await scrape();
  expect(without).toMatchObject({ redis_up: 0, 'transport_up{transport="matrix"}': 1 });
  expect(without).not.toHaveProperty('queue_depth');
});
