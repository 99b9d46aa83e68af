import { buildCandidate, type OwnChange, ownChange } from '../git/candidate.ts';
import { commitTree } from '../git/commits.ts';
import { withFolderFrom } from '../git/trees.ts';
import type { Outcome } from '../pipeline/events.ts';
import { boardPath, checksOf, OUTPUT_FOR_CHAT } from '../pipeline/job.ts';
import { listSome, tail } from '../support/text.ts';
import type { Assignment } from './assignment.ts';
import { type CleanRoomTools, inCleanRoom } from './clean-room.ts';
import { concernsAbout } from './concerns.ts';
import { nestedRepositories } from './endings.ts';
import { withOutput } from './prompt.ts';
import type { ScriptFailure } from './scripts.ts';
import { currentWorkspace, type WorkspaceTools } from './story-workspace.ts';

export type VerifyTools = CleanRoomTools & WorkspaceTools;

/** Never in the agent's worktree, where ignored files could fake a pass. */
async function test(
  assignment: Assignment,
  tools: VerifyTools,
  tree: string,
  base: string,
): Promise<ScriptFailure | undefined> {
  const { story, config } = assignment.job;
  if (config.gates.length === 0) return undefined;
  const commit = await commitTree(tools.mirror.git, {
    tree,
    parents: [base],
    message: `Candidate for story ${story.id}`,
  });
  return inCleanRoom(
    assignment,
    tools,
    { commit, base },
    async (worktree, setupFailure) => setupFailure ?? assignment.scripts.runGates(worktree),
  );
}

/** Tells a change that is broken in itself, which is its coder's to fix, from one that fails only on a base that moved. */
async function blame(
  assignment: Assignment,
  tools: VerifyTools,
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
    (await inCleanRoom(assignment, tools, { commit: base, base }, async (_, alsoOnBase) => alsoOnBase))
  ) {
    return {
      result: 'setback',
      reason: `${reason} It fails on ${job.config.baseBranch} too: ${tail(failure.output, 300)}`,
    };
  }
  if (change.fork !== base && !job.attempt.recheck) {
    const alone = await withFolderFrom(tools.mirror.git, change.tree, boardPath(job.folder));
    if (!(await test(assignment, tools, alone, change.fork))) {
      const together = `It passes alone, but not together with what has reached ${job.config.baseBranch} since. ${reason}`;
      return { result: 'unmergeable', reason: together, output, feedback: withOutput(together, failure.output) };
    }
  }
  const feedback = `${withOutput(`Your work was tested on a clean checkout. ${reason}`, failure.output)}\n\nFix the cause, and commit.`;
  return { result: 'failed', reason, output, feedback };
}

export async function runVerifyAttempt(assignment: Assignment, tools: VerifyTools): Promise<Outcome> {
  const { job } = assignment;
  const { story, attempt, config } = job;
  const { git } = tools.mirror;
  if (!story.work) return { result: 'blocked', reason: 'It has no work to test.' };
  const board = boardPath(job.folder);
  const base = await tools.mirror.update(config.baseBranch, story.work.commit);
  const workspace = await currentWorkspace(tools.workspaces, job, base);

  let work = story.work;
  if (workspace && attempt.recheck) {
    await workspace.note({ attempt: attempt.number });
    const edited = await workspace.collect();
    if (edited.commit !== work.commit) work = await assignment.save(edited);
  }

  const nested = workspace && (attempt.recheck || story.stage === 'merge') ? await workspace.nestedRepositories() : [];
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

  const checks = checksOf(config);
  const hasPassed = story.pass?.tree === candidate.testedTree && story.pass.checks === checks && !attempt.recheck;
  const failure = hasPassed ? undefined : await test(assignment, tools, candidate.testedTree, base);
  if (failure) return blame(assignment, tools, failure, change, base);
  const [concerns, summary] = await Promise.all([
    concernsAbout(git, base, candidate, config),
    git.run(['diff-tree', '-r', '--stat=60', '--stat-count=20', base, candidate.tree]),
  ]);
  return {
    result: 'passed',
    pass: { commit: work.commit, base, tree: candidate.testedTree, checks, concerns, summary },
  };
}
