import { z } from 'zod';
import { recentActivity } from '../../pipeline/store/activity.ts';
import type { ToolResult } from '../call.ts';
import { defineTool, EVERYBODY, json, nonEmptyText, storyId } from '../tool.ts';

const MAX_ENTRIES = 300;

export const agentTools = [
  defineTool({
    name: 'start_agent',
    description: 'Set a coder to work on a story.',
    callers: ['operator'],
    input: {
      story_id: storyId,
      agent_name: nonEmptyText.optional().describe('A coder. Default: the first that is free.'),
    },
    uses: ['command'],
    run: ({ command }, { story_id, agent_name }) => command(`start ${story_id} ${agent_name ?? ''}`),
  }),
  defineTool({
    name: 'stop_agent',
    description: 'Stop whatever is working on a story, and return it to the backlog. Its work is kept.',
    callers: ['operator'],
    input: { story_id: storyId },
    uses: ['command'],
    run: ({ command }, { story_id }) => command(`stop ${story_id}`),
  }),
  defineTool({
    name: 'list_agents',
    description: 'List the agents that have a story now.',
    callers: EVERYBODY,
    input: {},
    uses: ['pipeline'],
    run: async ({ pipeline }) =>
      json(
        (await pipeline.stories()).flatMap(({ stem, stage, attempt }) => {
          if (!attempt?.agent) return [];
          const status = attempt.stopping ? 'stopping' : attempt.running ? 'running' : 'pending';
          return [{ story_id: stem, agent_name: attempt.agent, stage, status, worker: attempt.running?.worker }];
        }),
      ),
  }),
  defineTool({
    name: 'get_agent_output',
    description: "Show what a story's agents last said and did, and what its gates printed. Oldest first.",
    callers: EVERYBODY,
    input: {
      story_id: storyId,
      agent_name: nonEmptyText.optional().describe('Only this agent.'),
      lines: z.coerce.number().int().min(1).default(50).describe('How many entries.'),
    },
    uses: ['db', 'pipeline'],
    async run({ db, pipeline }, { story_id, agent_name, lines }): Promise<ToolResult> {
      const { attempt } = await pipeline.story(story_id);
      const events = (await recentActivity(db, story_id, MAX_ENTRIES))
        .filter(({ source }) => !agent_name || source.toLowerCase() === agent_name.toLowerCase())
        .slice(-lines)
        .map(({ at, source, text }) => ({ at: new Date(at).toISOString(), source, text }));
      return json({ running: attempt?.agent ?? null, events });
    },
  }),
  defineTool({
    name: 'get_agent_config',
    description: 'List the configured agents, with their stage, model and limits.',
    callers: EVERYBODY,
    input: {},
    uses: ['config'],
    run: async ({ config }) =>
      json(
        config().agents.map(({ name, stage, role, model, maxTurns, maxBudgetUsd }) => ({
          ...{ name, stage, role, model },
          max_turns: maxTurns,
          max_budget_usd: maxBudgetUsd,
        })),
      ),
  }),
];
