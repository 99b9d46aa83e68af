import { realpath } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { AgentConfig } from '../../../config/types.ts';
import { commitTree } from '../../infra/git/commits.ts';
import { ownChange } from '../../pipeline/commits/candidate.ts';
import type { Outcome } from '../../pipeline/machine/attempt-report.ts';
import { boardPath, type Job } from '../../pipeline/protocol/job.ts';
import { STAGE_FOLDERS } from '../../pipeline/story-format/story-name.ts';
import type { Assignment } from '../assignment.ts';
import { type Checkout, checkoutAt } from '../checkouts/checkout.ts';
import { type GateCheckoutDeps, inGateCheckout } from '../gates/gate-checkout.ts';
import { outcomeOfEnding } from './endings.ts';
import { reviewerPrompt } from './prompt.ts';
import { type AgentDeps, runAgent } from './run-agent.ts';

export interface ReviewAttemptDeps extends AgentDeps, GateCheckoutDeps {
  /** Where review checkouts are made: apart from the gates' checkouts, so that no agent gets their package caches. */
  reviewCheckouts: string;
}

/** Prompts written for huskies have the reviewer read the story from its place on the board. */
async function placeStoryFile({ story, text, folder }: Job, { worktree, shell }: Checkout): Promise<void> {
  const top = join(await realpath(worktree), folder);
  // The story's work could have made the project's folder a link to somewhere else.
  if ((await realpath(top).catch(() => top)) !== top) return;
  const dir = join(worktree, boardPath(folder), STAGE_FOLDERS.qa);
  await shell('mkdir -p "$1"; cat > "$1/$2"', [dir, `${story.stem}.md`], text);
}

/** Runs the QA agent. Its verdict reaches the pipeline through a tool, so this outcome counts only if it gave none. */
export async function runReviewAttempt(
  assignment: Assignment,
  agent: AgentConfig,
  deps: ReviewAttemptDeps,
): Promise<Outcome> {
  const { job } = assignment;
  const { story, config } = job;
  const { mirror } = deps;
  if (!story.work) return { result: 'blocked', reason: 'It has no work to review.' };
  const base = await mirror.update(config.baseBranch, story.work.commit);
  const { tree, fork } = await ownChange(mirror.git, story.work, base, boardPath(job.folder));
  const commit = await commitTree(mirror.git, { tree, parents: [fork], message: story.name });

  const forReview = { ...deps, gateCheckouts: deps.reviewCheckouts };
  const ending = await inGateCheckout(assignment, forReview, { commit, base: fork }, async (worktree, setupFailure) => {
    await placeStoryFile(job, checkoutAt(dirname(worktree), deps.launcher, assignment.signal));
    const prompt = (resumed: boolean): string => reviewerPrompt(job, agent, { worktree, resumed, setupFailure });
    return runAgent(assignment, deps, { agent, worktree, trustDisk: true, prompt });
  });
  const outcome = ending.kind === 'finished' ? undefined : outcomeOfEnding(ending, agent);
  return outcome && outcome.result !== 'failed' ? outcome : { result: 'no-verdict' };
}
