import type { AgentConfig } from '../../../config/types.ts';
import { isAncestor } from '../../infra/git/commits.ts';
import { listSome } from '../../infra/text.ts';
import { ownChange } from '../../pipeline/commits/candidate.ts';
import type { Outcome } from '../../pipeline/machine/attempt-report.ts';
import { boardPath } from '../../pipeline/protocol/job.ts';
import type { Assignment } from '../assignment.ts';
import { withConflictMarkers } from '../gates/concerns.ts';
import { outcomeOfEnding } from './endings.ts';
import { forgetFinishedRun, noteFinishedRun, unsavedEnding } from './finished-run.ts';
import { mergemasterPrompt } from './prompt.ts';
import { type AgentDeps, runAgent } from './run-agent.ts';
import { enterWorkspace, setUpWorkspace, type WorkspaceDeps } from './story-workspace.ts';

/** Runs the mergemaster. Its merge is saved only if every conflict is resolved, and the gates test it afterwards. */
export async function runResolveAttempt(
  assignment: Assignment,
  agent: AgentConfig,
  deps: AgentDeps & WorkspaceDeps,
): Promise<Outcome> {
  const { job, reporter } = assignment;
  const { git } = deps.mirror;
  const board = boardPath(job.folder);
  const { workspace, isNew, base } = await enterWorkspace(assignment, deps);
  const { worktree } = workspace.checkout;
  await reporter.report({ type: 'saved', worktree });

  const unsaved = await unsavedEnding(assignment, workspace);
  if (!unsaved && !workspace.notes().merge) {
    const conflicts = await workspace.catchUp(base, board);
    // Setup runs before the conflict markers are written, since they could break it.
    await setUpWorkspace(assignment, workspace, isNew);
    if (conflicts.length > 0) await workspace.beginMerge(job.config.baseBranch, base, board, conflicts);
  }
  const { merge } = workspace.notes();
  const prompt = (resumed: boolean): string =>
    mergemasterPrompt(job, agent, { worktree, resumed, conflicts: merge?.conflicts });
  const onFinished = (summary: string): Promise<void> => noteFinishedRun(assignment, workspace, summary);
  const ending =
    unsaved ?? (await runAgent(assignment, deps, { agent, worktree, trustDisk: !isNew, prompt, onFinished }));
  const outcome = ending.kind === 'finished' ? undefined : outcomeOfEnding(ending, agent);
  if (outcome && outcome.result !== 'failed') return outcome;

  const untouched = await workspace.untouchedConflicts();
  const collected = await workspace.collect();
  const isMerged = merge && (await isAncestor(git, merge.base, collected.commit));
  const branch = isMerged ? { ...collected, base: merge.base } : collected;
  const { fork, tree } = await ownChange(git, branch, base, board);
  const unresolved = [...new Set([...untouched, ...(await withConflictMarkers(git, fork, tree))])];
  if (unresolved.length > 0) {
    await workspace.abandonMerge();
    await forgetFinishedRun(workspace);
    const reason = `It still conflicts with ${job.config.baseBranch} in ${listSome(unresolved)}.`;
    return {
      result: 'unresolved',
      reason,
      feedback: `${reason} Your last try was discarded, and the merge has been begun again.`,
    };
  }
  await workspace.note({
    base: branch.base,
    merge: undefined,
    setUpWith: merge ? undefined : workspace.notes().setUpWith,
  });
  await assignment.save(branch);
  await forgetFinishedRun(workspace);
  return { result: 'resolved' };
}
