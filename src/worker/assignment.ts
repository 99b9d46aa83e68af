import type { TaskLimits } from '../agents/sessions/task.ts';
import type { Logger } from '../infra/log.ts';
import type { Branch } from '../pipeline/commits/candidate.ts';
import type { Work } from '../pipeline/machine/work.ts';
import type { Job } from '../pipeline/protocol/job.ts';
import type { PassedTrees } from '../pipeline/store/passed-trees.ts';
import type { Scripts } from './checkouts/scripts.ts';
import type { AttemptReporter } from './queue/attempt-reporter.ts';

/** A job that this worker has claimed, with what belongs to that one attempt. */
export interface Assignment {
  job: Job;
  reporter: AttemptReporter;
  scripts: Scripts;
  passed: PassedTrees;
  /** Aborts when the attempt is stopped or replaced, or the worker shuts down. */
  signal: AbortSignal;
  limits(): Promise<TaskLimits>;
  /** Records a line of output, which people follow with the `log` command. */
  recordActivity(source: string, text: string): void;
  logFile: string;
  log: Logger;
  /** Pushes commits from the mirror to the attempt's own ref in the project's repository, and reports them. */
  save(branch: Branch): Promise<Work>;
  /** Throws unless the project's repository takes this commit from the mirror. It leaves no ref there. */
  checkSaving(commit: string): Promise<void>;
}
