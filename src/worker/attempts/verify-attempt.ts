import { withFolderFrom } from '../../infra/git/trees.ts';
import { listSome, tail } from '../../infra/text.ts';
import { buildCandidate, type OwnChange, ownChange } from '../../pipeline/commits/candidate.ts';
import type { Outcome } from '../../pipeline/machine/attempt-report.ts';
import type { Work } from '../../pipeline/machine/work.ts';
import { boardPath, OUTPUT_FOR_CHAT } from '../../pipeline/protocol/job.ts';
import type { Assignment } from '../assignment.ts';
import type { ScriptFailure } from '../checkouts/scripts.ts';
import { type GateCheckoutDeps, inGateCheckout } from '../gates/gate-checkout.ts';
import { describeChange, testTree } from '../gates/gates.ts';
import { nestedRepositories } from './endings.ts';
import { forgetFinishedRun } from './finished-run.ts';
import { withOutput } from './prompt.ts';
import { currentWorkspace, type WorkspaceDeps } from './story-workspace.ts';

export type VerifyAttemptDeps = GateCheckoutDeps & WorkspaceDeps;

/**
 * Distinguishes a change that is broken in itself, which its coder must fix, from one that fails only on a newer base.
 */
async function outcomeOfGateFailure(
  assignment: Assignment,
  deps: VerifyAttemptDeps,
  failure: ScriptFailure,
  change: OwnChange,
  base: string,
): Promise<Outcome> {
  const { job } = assignment;
  const { reason, wasKilled } = failure;
  if (wasKilled) return { result: 'setback', reason };
  const output = tail(failure.output, OUTPUT_FOR_CHAT);
  if (
    failure.step === 'setup' &&
    (await inGateCheckout(assignment, deps, { commit: base, base }, async (_, alsoOnBase) => alsoOnBase))
  ) {
    return {
      result: 'setback',
      reason: `${reason} It fails on ${job.config.baseBranch} too: ${tail(failure.output, 300)}`,
    };
  }
  if (change.fork !== base && !job.attempt.recheck) {
    const alone = await withFolderFrom(deps.mirror.git, change.tree, boardPath(job.folder));
    if (!(await testTree(assignment, deps, alone, change.fork))) {
      const together = `It passes alone, but not together with what has reached ${job.config.baseBranch} since. ${reason}`;
      return { result: 'unmergeable', reason: together, output, feedback: withOutput(together, failure.output) };
    }
  }
  const feedback = `${withOutput(`Your work was tested on a clean checkout. ${reason}`, failure.output)}\n\nFix the cause, and commit.`;
  return { result: 'failed', reason, output, feedback };
}

export async function runVerifyAttempt(assignment: Assignment, deps: VerifyAttemptDeps): Promise<Outcome> {
  const { job } = assignment;
  const { story, attempt, config } = job;
  const { git } = deps.mirror;
  if (!story.work) return { result: 'blocked', reason: 'It has no work to test.' };
  const board = boardPath(job.folder);
  const base = await deps.mirror.update(config.baseBranch, story.work.commit);
  const looksAtWorktree = attempt.recheck || story.stage === 'merge';
  const workspace = looksAtWorktree ? await currentWorkspace(deps.workspaces, job, base) : undefined;

  let work: Work = story.work;
  if (workspace && attempt.recheck) {
    await workspace.note({ attempt: attempt.number });
    const edited = await workspace.collect();
    if (edited.commit !== work.commit) work = await assignment.save(edited);
    await forgetFinishedRun(workspace);
  }

  const nested = (await workspace?.nestedRepositories()) ?? [];
  if (nested.length > 0) return nestedRepositories(nested);
  const change = await ownChange(git, work, base, board);
  if (change.isEmpty) {
    const feedback = 'The branch in this worktree holds no change. Make the change that the story asks for.';
    return { result: 'failed', reason: 'Its work changes nothing.', feedback };
  }
  const candidate = await buildCandidate(git, change, base, board);
  if (candidate.kind === 'conflict') {
    return { result: 'unmergeable', reason: `It conflicts with ${config.baseBranch} in ${listSome(candidate.paths)}.` };
  }
  if (candidate.paths.length === 0) {
    const reason = `${config.baseBranch} already has this change. "move ${story.id} done" closes the story.`;
    return { result: 'unmergeable', reason, isHopeless: true };
  }

  const failure = await testTree(assignment, deps, candidate.testedTree, base);
  if (failure) return outcomeOfGateFailure(assignment, deps, failure, change, base);
  const described = await describeChange(git, base, candidate, job);
  return { result: 'passed', pass: { commit: work.commit, base, tree: candidate.testedTree, ...described } };
}
