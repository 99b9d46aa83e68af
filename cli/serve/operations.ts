import type { Git } from '../../src/git/git.ts';
import type { Logger } from '../../src/log.ts';
import { createMetrics, type MetricsOptions } from '../../src/metrics/metrics.ts';
import { startFolderRetention, startProjectRetention } from '../../src/retention/retention.ts';
import type { Shutdown } from './shutdown.ts';

export interface OperationsOptions extends MetricsOptions {
  git: Git;
  projectId: string;
  dataDir: string;
  shutdown: Shutdown;
  log: Logger;
}

/** Starts retention, of the service's own data folder too. `metrics` gives the text of /metrics. */
export function startOperations(options: OperationsOptions): { metrics(): Promise<string> } {
  options.shutdown.add('work', startProjectRetention(options).stop);
  options.shutdown.add('work', startFolderRetention(options).stop);
  return { metrics: createMetrics(options) };
}
