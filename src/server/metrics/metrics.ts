import type { Histogram } from 'prom-client';
import type { AccountList } from '../../agents/accounts/account-list.ts';
import type { Ledger } from '../../agents/cost/ledger-port.ts';
import type { TransportHealth } from '../../chat/transport.ts';
import { settlesWithin } from '../../infra/async/waiting.ts';
import type { Database } from '../../infra/redis/database.ts';
import type { Pipeline } from '../../pipeline/pipeline-port.ts';
import {
  accountReadings,
  deliveryReadings,
  type GaugeReading,
  pipelineReadings,
  reading,
  spendReadings,
} from './readings.ts';

/** Within Prometheus's usual ten seconds. */
const READ_WITHIN_MS = 5000;
const STAGE_BUCKETS_SECS = [10, 30, 60, 180, 600, 1800, 3600, 4 * 3600, 24 * 3600, 7 * 24 * 3600];

export interface MetricsOptions {
  db: Database;
  pipeline: Pick<Pipeline, 'onChange'>;
  ledger: Pick<Ledger, 'dayTotal' | 'spendSince'>;
  accountList: Pick<AccountList, 'report'>;
  transportHealth(): TransportHealth[];
  zone(): string;
}

/** Loaded at first use, because it slows the start. It is CommonJS, so in the bundle it has only a default export. */
async function loadLibrary(): Promise<typeof import('prom-client')> {
  return (await import('prom-client')).default;
}

/** Gives the function that answers a scrape. */
export function createMetrics(options: MetricsOptions): () => Promise<string> {
  const { db, pipeline, ledger, accountList, transportHealth, zone } = options;
  let histogram: Promise<Histogram<'stage'>> | undefined;

  function stageTimes(): Promise<Histogram<'stage'>> {
    histogram ??= loadLibrary().then(({ Histogram }) => {
      const [name, help] = ['gangline_stage_duration_seconds', 'How long stories were in a stage when they left it.'];
      const made = new Histogram({ name, help, labelNames: ['stage'], buckets: STAGE_BUCKETS_SECS, registers: [] });
      for (const stage of ['backlog', 'current', 'qa', 'merge']) made.zero({ stage });
      return made;
    });
    return histogram;
  }

  pipeline.onChange(({ before, story }) => {
    if (before.stage === story.stage) return;
    const seconds = Math.max(0, story.enteredStageAt - before.enteredStageAt) / 1000;
    void stageTimes().then((times) => times.observe({ stage: before.stage }, seconds));
  });

  /** Undefined while Redis is down. The scrape must still answer, because that is when it matters most. */
  async function stored(health: TransportHealth[]): Promise<GaugeReading[] | undefined> {
    if (!db.isUp()) return undefined;
    const now = Date.now();
    const readings = Promise.all([
      pipelineReadings(db, now),
      spendReadings(ledger, zone(), now),
      accountReadings(accountList),
      deliveryReadings(db, health, now),
    ]);
    return (await settlesWithin(readings, READ_WITHIN_MS)) ? (await readings).flat() : undefined;
  }

  return async () => {
    const health = transportHealth();
    const [{ Gauge, Registry }, times] = await Promise.all([loadLibrary(), stageTimes()]);
    const readings = await stored(health);
    const transports: GaugeReading['samples'] = health.map(({ name, up }) => [{ transport: name }, Number(up)]);
    // A registry for each scrape, so that an account or a transport that is gone leaves no sample behind.
    const registry = new Registry();
    for (const { name, help, samples } of [
      reading('redis_up', '1 if Redis answers. Without it, what is stored there is left out.', readings ? 1 : 0),
      reading('transport_up', '1 for a transport that is healthy.', transports),
      ...(readings ?? []),
    ]) {
      const [first] = samples;
      if (!first) continue;
      const gauge = new Gauge({ name, help, labelNames: Object.keys(first[0]), registers: [registry] });
      for (const [labels, value] of samples) gauge.set(labels, value);
    }
    registry.registerMetric(times);
    return registry.metrics();
  };
}
