import { expect, test } from 'vitest';
import { plan } from '../../src/pipeline/plan.ts';
import type { Story } from '../../src/pipeline/story.ts';
import { aConfig, anAgent, aStory } from '../support/stories.ts';

const planFor = (stories: Story[], config = aConfig()) =>
  plan({ stories, finished: new Set(), spent: new Map(), spentToday: 0, workers: [] }, config, 1000);
const agentsGiven = (...args: Parameters<typeof planFor>) =>
  Object.fromEntries(
    planFor(...args).decisions.map(({ id, decision }) => [id, 'agent' in decision ? decision.agent : decision.type]),
  );

test("only an agent's stage decides what it does, never its name", () => {
  const agents = [anAgent('coder-1', { stage: 'qa' }), anAgent('mergemaster', { stage: 'coder' })];

  expect(agentsGiven([aStory({ id: 1 }), aStory({ id: 2 })], aConfig({ agents }))).toEqual({ 1: 'mergemaster' });
  expect(agentsGiven([aStory({ agent: 'coder-1' })], aConfig({ agents }))).toEqual({ 1: 'block' });
});

test('a coder with another model is used only when it is asked for', () => {
  const config = aConfig({ agents: [anAgent('senior', { model: 'opus' }), anAgent('usual')], maxCoders: 3 });

  expect(agentsGiven([aStory({ id: 1 }), aStory({ id: 2 }), aStory({ id: 3, agent: 'senior' })], config)).toEqual({
    1: 'usual',
    3: 'senior',
  });
});

test('two stories that want one agent do not both get it, and the one that waited longer goes first', () => {
  const stories = [
    aStory({ id: 1, agent: 'coder-2', enteredStageAt: 9 }),
    aStory({ id: 2, agent: 'coder-2', enteredStageAt: 5 }),
  ];

  expect(agentsGiven(stories)).toEqual({ 2: 'coder-2' });
  expect(planFor(stories).waits.get(1)).toBe('a free coder');
});

test('an agent that is being stopped holds its slot until it has ended', () => {
  const attempt = { number: 1, kind: 'code', agent: 'coder-1', stopping: true } as const;

  expect(
    agentsGiven([aStory({ id: 1, stage: 'backlog', attempt }), aStory({ id: 2 })], aConfig({ maxCoders: 1 })),
  ).toEqual({});
});

test('the merge lane takes one story at a time, and passes over one that has to wait', () => {
  const work = { commit: 'c', base: 'b', attempt: 1 };
  const wait = { until: 5000, cause: 'checkout', reason: '' } as const;
  const { decisions, nextAt } = planFor(
    [1, 2, 3].map((id) => aStory({ id, stage: 'merge', work, wait: id === 1 ? wait : null })),
  );

  expect([decisions.map(({ id }) => id), nextAt]).toEqual([[2], 5000]);
});
