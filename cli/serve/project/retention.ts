import type { RunRecord } from '../../../src/agents/cost/ledger-port.ts';
import { createRunHistory } from '../../../src/agents/cost/run-history.ts';
import type { Git } from '../../../src/infra/git/git.ts';
import type { Logger } from '../../../src/infra/log.ts';
import type { Database } from '../../../src/infra/redis/database.ts';
import { KEEP } from '../../../src/maintenance/retention/periods.ts';
import { startFolderRetention, startProjectRetention } from '../../../src/maintenance/retention/retention.ts';
import { scheduleCleanup } from '../../../src/maintenance/retention/schedule.ts';
import { isFinished } from '../../../src/pipeline/machine/story.ts';
import type { Pipeline } from '../../../src/pipeline/pipeline-port.ts';
import type { Shutdown } from '../shutdown.ts';

export interface RetentionOptions {
  db: Database;
  pipeline: Pick<Pipeline, 'stories'>;
  git: Git;
  projectId: string;
  dataDir: string;
  shutdown: Shutdown;
  log: Logger;
}

async function packLedger({ db, pipeline }: RetentionOptions, now: number): Promise<void> {
  const unfinished = new Set<number | null>(
    (await pipeline.stories()).flatMap((story) => (isFinished(story) ? [] : story.id)),
  );
  // A worker that was cut off may yet come back with the true figure for an estimate.
  const mayChange = ({ storyId, usage }: RunRecord): boolean => usage.estimated || unfinished.has(storyId);
  await createRunHistory(db).pack({ now, keepFrom: now - KEEP.costs, mayChange });
}

/** Removes old data from Redis, the repository's refs and the data folder, on a schedule. */
export function startRetention(options: RetentionOptions): void {
  options.shutdown.add('work', startProjectRetention(options).stop);
  options.shutdown.add('work', startFolderRetention(options).stop);
  options.shutdown.add('work', scheduleCleanup((now) => [() => packLedger(options, now)], options.log).stop);
}
