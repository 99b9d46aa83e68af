import { z } from 'zod';
import { UserError } from '../../infra/errors.ts';
import type { AgentVerdict } from '../../pipeline/machine/attempt.ts';
import type { Story } from '../../pipeline/machine/story.ts';
import type { Principal, ToolResult } from '../call.ts';
import { defineTool, json, nonEmptyText, storyId, type Uses } from '../tool.ts';

type Agent = Extract<Principal, { kind: 'agent' }>;

async function giveVerdict(
  { pipeline, call }: Uses<'pipeline' | 'call'>,
  agent: Agent,
  verdict: AgentVerdict,
): Promise<ToolResult> {
  await pipeline.send(agent.storyId, { type: 'verdict', attempt: agent.attempt, verdict }, { once: `mcp:${call.id}` });
  return { text: 'That is recorded, and takes effect when you finish. Finish now.' };
}

/**
 * Prompts written for huskies give up when `success` is false for any reason but a conflict or the gates, and call
 * again after each fix. So the result always names one of those two, and tells the agent when to stop calling.
 */
function mergeState({ merge, worktree }: Story, base: string): ToolResult {
  const conflict = merge?.conflict;
  const hadConflicts = /\bconflicts with\b/.test(conflict?.reason ?? '');
  return json({
    success: false,
    had_conflicts: hadConflicts,
    conflicts_resolved: false,
    gates_passed: false,
    gate_output: [conflict?.reason, conflict?.output].filter(Boolean).join('\n\n'),
    merge_worktree: worktree?.path ?? null,
    next_step: [
      `This is not a failed merge. ${base} is already merged into your working directory, which is the merge worktree.`,
      hadConflicts ? 'Resolve the conflicts there,' : 'Fix what fails the gates there,',
      'commit, and finish. The gates and the landing then follow by themselves.',
      'This tool runs nothing and its answer will not change: if you have already committed your fix, finish now.',
      'Call report_merge_failure only if it cannot be fixed without a decision from a person.',
    ].join(' '),
  });
}

/** For a person, landing a story can only mean approving it: the gates and the merge lane do the rest. */
async function approveForLanding({ pipeline, command }: Uses<'pipeline' | 'command'>, id: number): Promise<ToolResult> {
  const { stage, stuck, ending } = await pipeline.story(id);
  if (ending?.kind === 'landed') return { text: `Story ${id} has already landed, as ${ending.commit.slice(0, 7)}.` };
  if (stage === 'merge' && !stuck) return { text: `Story ${id} is in the merge lane, and lands if the gates pass.` };
  if (stuck?.status === 'merge_failure') {
    throw new UserError(`Story ${id} cannot land: ${stuck.reason} Use unblock to try again, or reject_qa.`);
  }
  return command(`approve ${id}`);
}

export const reviewTools = [
  defineTool({
    name: 'approve_qa',
    description: "Pass a story's review. From a QA agent it is that agent's verdict; from a person, their approval.",
    callers: ['qa', 'operator'],
    input: { story_id: storyId, notes: z.string().max(20_000).optional() },
    uses: ['pipeline', 'call', 'principal', 'command'],
    run: ({ pipeline, call, principal, command }, { story_id, notes = '' }) =>
      principal.kind === 'agent'
        ? giveVerdict({ pipeline, call }, principal, { approved: true, notes })
        : command(`approve ${story_id}`),
  }),
  defineTool({
    name: 'reject_qa',
    description: 'Send a story back to its coder.',
    callers: ['qa', 'operator'],
    input: { story_id: storyId, notes: nonEmptyText.describe('Exactly what the coder must change.') },
    uses: ['pipeline', 'call', 'principal', 'command'],
    run: ({ pipeline, call, principal, command }, { story_id, notes }) =>
      principal.kind === 'agent'
        ? giveVerdict({ pipeline, call }, principal, { approved: false, notes })
        : command(`reject ${story_id} ${notes}`),
  }),
  defineTool({
    name: 'accept_story',
    description: 'Approve a story that waits for review. It lands only if the gates pass.',
    callers: ['operator'],
    input: { story_id: storyId },
    uses: ['pipeline', 'command'],
    run: ({ pipeline, command }, { story_id }) => approveForLanding({ pipeline, command }, story_id),
  }),
  defineTool({
    name: 'merge_agent_work',
    description:
      'For the mergemaster: says what keeps the story from landing, and what to do. For a person: the same as accept_story.',
    callers: ['mergemaster', 'operator'],
    input: { story_id: storyId },
    uses: ['pipeline', 'config', 'principal', 'command'],
    run: async ({ pipeline, config, principal, command }, { story_id }) =>
      principal.kind === 'agent'
        ? mergeState(await pipeline.story(story_id), config().baseBranch)
        : approveForLanding({ pipeline, command }, story_id),
  }),
  defineTool({
    name: 'report_merge_failure',
    description: 'Give up on a merge that needs a decision from a person.',
    callers: ['mergemaster'],
    input: { story_id: storyId, reason: nonEmptyText.describe('What a person must decide.') },
    uses: ['pipeline', 'call', 'principal'],
    run: ({ pipeline, call, principal }, { reason }) =>
      giveVerdict({ pipeline, call }, principal as Agent, { approved: false, notes: reason }),
  }),
];
