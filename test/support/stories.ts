import type { AgentConfig, ProjectConfig } from '../../config/types.ts';
import { type Story, storyFrom } from '../../src/pipeline/machine/story.ts';

export function aStory(changes: Partial<Story> = {}): Story {
  const id = changes.id ?? 1;
  const seed = { id, name: `Story ${id}`, stem: `${id}_story_a`, type: 'story', dependsOn: [] } as const;
  return { ...storyFrom({ ...seed, dependsOn: [], stage: 'current', enteredStageAt: 0 }), ...changes };
}

export function anAgent(name: string, changes: Partial<AgentConfig> = {}): AgentConfig {
  const limits = { maxTurns: 50, maxBudgetUsd: 5, inactivityTimeoutSecs: 300 };
  return { name, stage: 'coder', cli: 'claude', model: 'sonnet', ...limits, ...changes };
}

export function aConfig(changes: Partial<ProjectConfig> = {}): ProjectConfig {
  return {
    ...{ baseBranch: 'main', gates: ['true'], gateTimeoutSecs: 60, defaultQa: 'server', defaultCoderModel: 'sonnet' },
    ...{ maxCoders: 2, maxRetries: 2, timezone: 'UTC', rateLimitNotifications: true, storyBudgetUsd: 25 },
    ...{ dailyBudgetUsd: 200, protectedPaths: [], sandbox: 'off', sandboxPaths: [], passEnv: [], components: [] },
    agents: [
      anAgent('coder-1'),
      anAgent('coder-2'),
      anAgent('qa', { stage: 'qa' }),
      anAgent('merger', { stage: 'mergemaster' }),
    ],
    ...changes,
  };
}

export function aBoard(stories: Story[]) {
  return {
    stories,
    known: new Map(stories.map((story) => [story.id, story])),
    spent: new Map(),
    spentToday: 0,
    workers: [],
    paused: false,
  };
}
