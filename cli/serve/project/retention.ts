import type { RunRecord } from '../../../src/agents/cost/ledger-port.ts';
import { createRunHistory } from '../../../src/agents/cost/run-history.ts';
import type { Git } from '../../../src/infra/git/git.ts';
import type { Logger } from '../../../src/infra/log.ts';
import { KEEP } from '../../../src/maintenance/retention/periods.ts';
import { startFolderRetention, startProjectRetention } from '../../../src/maintenance/retention/retention.ts';
import { scheduleCleanup } from '../../../src/maintenance/retention/schedule.ts';
import { isFinished } from '../../../src/pipeline/machine/story.ts';
import type { Pipeline } from '../../../src/pipeline/pipeline-port.ts';
import { createMetrics, type MetricsOptions } from '../../../src/server/metrics/metrics.ts';
import type { Shutdown } from '../shutdown.ts';

export interface OperationsOptions extends MetricsOptions {
  pipeline: Pick<Pipeline, 'onChange' | 'stories'>;
  git: Git;
  projectId: string;
  dataDir: string;
  shutdown: Shutdown;
  log: Logger;
}

async function packLedger({ db, pipeline }: OperationsOptions, now: number): Promise<void> {
  const unfinished = new Set<number | null>(
    (await pipeline.stories()).flatMap((story) => (isFinished(story) ? [] : story.id)),
  );
  // A worker that was cut off may yet come back with the true figure for an estimate.
  const mayChange = ({ storyId, usage }: RunRecord): boolean => usage.estimated || unfinished.has(storyId);
  await createRunHistory(db).pack({ now, keepFrom: now - KEEP.costs, mayChange });
}

/** Starts retention, of the service's own data folder too. `metrics` gives the text of /metrics. */
export function startOperations(options: OperationsOptions): { metrics(): Promise<string> } {
  options.shutdown.add('work', startProjectRetention(options).stop);
  options.shutdown.add('work', startFolderRetention(options).stop);
  options.shutdown.add('work', scheduleCleanup((now) => [() => packLedger(options, now)], options.log).stop);
  return { metrics: createMetrics(options) };
}
