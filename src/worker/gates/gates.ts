import { commitTree } from '../../infra/git/commits.ts';
import type { Git } from '../../infra/git/git.ts';
import type { MergedCandidate } from '../../pipeline/commits/candidate.ts';
import type { Pass } from '../../pipeline/machine/work.ts';
import { checksOf, type Job } from '../../pipeline/protocol/job.ts';
import type { Assignment } from '../assignment.ts';
import type { ScriptFailure } from '../checkouts/scripts.ts';
import { concernsAbout } from './concerns.ts';
import { type GateCheckoutDeps, inGateCheckout } from './gate-checkout.ts';

/**
 * Runs the gates on a tree that has not passed yet. Never in an agent's worktree, where ignored files could fake a
 * pass.
 */
export async function testTree(
  assignment: Assignment,
  deps: GateCheckoutDeps,
  tree: string,
  base: string,
): Promise<ScriptFailure | undefined> {
  const { job, passed, reporter, scripts } = assignment;
  if (job.config.gates.length === 0) return undefined;
  // A person who asks for a recheck doubts the last result.
  if (!job.attempt.recheck && (await passed.has(tree))) return undefined;
  const message = `Candidate for story ${job.story.id}`;
  const commit = await commitTree(deps.mirror.git, { tree, parents: [base], message });
  const failure = await inGateCheckout(
    assignment,
    deps,
    { commit, base },
    async (worktree, setupFailure) => setupFailure ?? scripts.runGates(worktree),
  );
  if (await reporter.isCurrent()) await (failure ? passed.remove(tree) : passed.add(tree));
  return failure;
}

/** The fields of a pass that describe one story's change, which was applied to the tree or commit `onto`. */
export async function describeChange(
  git: Git,
  onto: string,
  candidate: MergedCandidate,
  { config }: Job,
): Promise<Pick<Pass, 'checks' | 'concerns' | 'summary'>> {
  const [concerns, summary] = await Promise.all([
    concernsAbout(git, onto, candidate, config),
    git.run(['diff-tree', '-r', '--stat=60', '--stat-count=20', onto, candidate.tree]),
  ]);
  return { checks: checksOf(config), concerns, summary };
}
