import type { Branch } from '../git/candidate.ts';
import type { Logger } from '../log.ts';
import type { Job } from '../pipeline/job.ts';
import type { Work } from '../pipeline/story.ts';
import type { Limits } from '../sessions/task.ts';
import type { Link } from './link.ts';
import type { PassedTrees } from './passed-trees.ts';
import type { Scripts } from './scripts.ts';

/** A job that this worker has claimed, with what belongs to that one attempt. */
export interface Assignment {
  job: Job;
  link: Link;
  scripts: Scripts;
  passed: PassedTrees;
  /** Aborts when the attempt is stopped or replaced, or the worker shuts down. */
  signal: AbortSignal;
  limits(): Promise<Limits>;
  /** Lets people follow along with `log`. */
  tell(source: string, text: string): void;
  logFile: string;
  log: Logger;
  /** Pushes commits from the mirror to the attempt's own ref in the project's repository, and reports them. */
  save(branch: Branch): Promise<Work>;
  /** Throws unless the project's repository takes this commit from the mirror. It leaves no ref there. */
  checkSaving(commit: string): Promise<void>;
}
