import { join } from 'node:path';
import { buildCandidate, type OwnChange, ownChange } from '../git/candidate.ts';
import { commitTree } from '../git/commits.ts';
import { withFolderFrom } from '../git/trees.ts';
import type { Outcome } from '../pipeline/events.ts';
import { boardPath, checksOf, OUTPUT_FOR_CHAT } from '../pipeline/job.ts';
import type { Launcher } from '../process/launcher-port.ts';
import { listSome, tail } from '../support/text.ts';
import type { Assignment } from './assignment.ts';
import { createCheckout, removeCheckout } from './checkout.ts';
import { currentWorkspace } from './code-attempt.ts';
import { concernsAbout } from './concerns.ts';
import type { Mirror } from './mirror.ts';
import { withOutput } from './prompt.ts';
import type { ScriptFailure } from './scripts.ts';
import type { Workspaces } from './workspace.ts';

export interface VerifyTools {
  mirror: Mirror;
  workspaces: Workspaces;
  launcher: Launcher;
  /** Where checkouts for the gates are made. */
  gatesDir: string;
}

/** A clean checkout each time: in the agent's worktree, ignored files could fake a pass. */
async function test(
  { job, scripts, log }: Assignment,
  { mirror, launcher, gatesDir }: VerifyTools,
  tree: string,
  base: string,
): Promise<ScriptFailure | undefined> {
  const { story, config } = job;
  if (config.gates.length === 0) return undefined;
  const commit = await commitTree(mirror.git, { tree, parents: [base], message: `Candidate for story ${story.id}` });
  const start = { commit, base, branch: 'gangline-candidate', baseBranch: config.baseBranch };
  const dir = join(gatesDir, String(story.id));
  try {
    const { worktree } = await createCheckout(dir, start, mirror, launcher);
    const failure = (await scripts.setUp(worktree)) ?? (await scripts.runGates(worktree));
    const untidy = await scripts.tearDown(worktree);
    if (untidy) log.warn(untidy.reason);
    return failure;
  } finally {
    await removeCheckout({ dir }).catch((err: unknown) => log.warn({ err }, `Could not remove ${dir}`));
  }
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
  if (change.fork !== base && !job.attempt.recheck) {
    const alone = await withFolderFrom(tools.mirror.git, change.tree, boardPath(job.folder));
    if (!(await test(assignment, tools, alone, change.fork))) {
      const together = `It passes alone, but not together with what has reached ${job.config.baseBranch} since. ${reason}`;
      return { result: 'unmergeable', reason: together, output };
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
  const workspace = await currentWorkspace(tools.workspaces, job);
  await workspace?.showBase(config.baseBranch, base);

  let work = story.work;
  if (workspace && attempt.recheck) {
    await workspace.note({ attempt: attempt.number });
    const edited = await workspace.collect();
    if (edited.commit !== work.commit) work = await assignment.save(edited);
  }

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
    const reason = `${config.baseBranch} already has this change. To close the story, move its file to 5_done.`;
    return { result: 'unmergeable', reason };
  }

  const checks = checksOf(config);
  const hasPassed = story.pass?.tree === candidate.testedTree && story.pass.checks === checks && !attempt.recheck;
  const failure = hasPassed ? undefined : await test(assignment, tools, candidate.testedTree, base);
  if (failure) return blame(assignment, tools, failure, change, base);
  const [concerns, summary] = await Promise.all([
    concernsAbout(git, base, candidate, config),
    git.run(['diff-tree', '-r', '--stat=60', '--stat-count=20', base, candidate.tree]),
  ]);
  return { result: 'passed', pass: { commit: work.commit, tree: candidate.testedTree, checks, concerns, summary } };
}
