import { expect, test } from 'vitest';
import { transition } from '../../../src/pipeline/machine/transition.ts';
import { aConfig, aStory } from '../../support/stories.ts';

const rules = { ...aConfig(), now: 1000 };
const work = { commit: 'c', base: 'b', attempt: 1 };
const pass = { commit: 'c', base: 'b', tree: 't', checks: '', concerns: [], summary: '', train: [2, 1] };
const result = { type: 'train-result', storyId: 1, commit: 'c', pass } as const;
const inMerge = (more = {}) => aStory({ stage: 'merge', work, ...more });

test.each([
  ['a failed recheck', { kind: 'verify', recheck: {} }, { result: 'failed', reason: 'r', feedback: 'f' }],
  ["the mergemaster's work", { kind: 'resolve' }, { result: 'resolved' }],
])('after %s, a story takes no pass from a train', (_, attempt, outcome) => {
  const before = inMerge({ attempt: { number: 1, ...attempt } });
  const { story } = transition(before, { type: 'ended', attempt: 1, outcome }, rules);

  expect(transition(story, result, rules)).toHaveProperty('refused');
  expect(transition(inMerge(), result, rules)).toMatchObject({ story: { work: { pass } } });
});

test('a train whose landing failed is tried again whole, and its setbacks go on counting', () => {
  const waiting = { tries: { setbacks: 3 }, wait: { until: 1005, cause: 'setback', reason: 'r' } };
  const dispatch = { type: 'dispatch', kind: 'land' } as const;

  expect(transition(inMerge({ ...waiting, pass }), dispatch, rules)).toMatchObject({
    story: { tries: { setbacks: 3 }, attempt: { kind: 'land' } },
  });
  expect(transition(inMerge({ ...waiting, pass: { ...pass, train: undefined } }), dispatch, rules)).toHaveProperty(
    'refused',
  );
});
