import { ConfigError } from '../../../config/config-error.ts';
import { classifyFailure } from '../../infra/classify-failure.ts';
import { messageOf } from '../../infra/errors.ts';
import { tail } from '../../infra/text.ts';
import type { Outcome } from '../../pipeline/machine/attempt-report.ts';
import type { Assignment } from '../assignment.ts';
import { LostCheckoutError } from '../checkouts/workspace-repair.ts';
import { branchesOf, type WorkspaceDeps } from './story-workspace.ts';

/** Repairs this worker's mirror or workspace. True if the damage was there, and is gone. */
async function repairCopies({ job, log }: Assignment, { mirror, workspaces }: WorkspaceDeps): Promise<boolean> {
  if (await mirror.repair()) {
    log.warn('The mirror of the repository was damaged, and has been made again');
    return true;
  }
  const workspace = await workspaces.open(job.story.id);
  return (await workspace?.repair(branchesOf(job.story.id, job.config.baseBranch))) ?? false;
}

/** An outage is waited out. What only a person can fix blocks the story at once, in the stage that it has reached. */
export async function outcomeOfError(error: unknown, assignment: Assignment, deps: WorkspaceDeps): Promise<Outcome> {
  if (error instanceof ConfigError) return { result: 'blocked', reason: error.message };
  const isLost = error instanceof LostCheckoutError;
  const { kind, cause, fix } = classifyFailure(error);
  const failed = `The worker failed: ${tail(messageOf(error), 400)}`;
  const mayBeOurs = isLost || cause === 'damaged-objects' || cause === 'no-repository';
  if (mayBeOurs && (await repairCopies(assignment, deps).catch(() => false)))
    return {
      result: 'setback',
      reason: 'A copy of the repository on its worker was damaged, and has been made again.',
    };
  if (isLost) return { result: 'blocked', reason: error.message };
  return { result: kind === 'permanent' ? 'blocked' : 'setback', reason: fix ? `${fix} ${failed}` : failed };
}
