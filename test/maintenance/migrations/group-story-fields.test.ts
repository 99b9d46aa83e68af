import { expect, test } from 'vitest';
import { groupStoryFields } from '../../../src/maintenance/migrations/group-story-fields.ts';

const pass = { commit: 'c', base: 'b', tree: 't', checks: 'k', concerns: [], summary: 's' };
const work = { commit: 'c', base: 'b', attempt: 2 };
const stuck = { status: 'blocked', reason: 'No.' };
const identity = { version: 12, id: 4, type: 'bug', stem: '4_bug_a', name: 'A', enteredStageAt: 5 };
const flat = {
  ...{ ...identity, stage: 'merge', qa: 'agent', agent: 'senior', dependsOn: [1], maxBudgetUsd: 3 },
  ...{ stuck: null, wait: { until: 9, cause: 'setback', reason: 'r' }, ending: null, requestedAgent: 'coder-2' },
  ...{ retries: 1, setbacks: 2, reviewTries: 3, mergeTries: 4, lastAttemptNumber: 6 },
  attempt: { number: 6, kind: 'mend', agent: 'merger', running: { worker: 'w', since: 7 } },
  ...{ sessions: { coder: 'x' }, feedback: 'f', told: ['t'], report: 'r' },
  ...{ work, pass, reviewed: 'c', approved: 'c', worktree: '/tree', home: 'w' },
  ...{ clash: { reason: 'It conflicts.' }, ridesAlone: true },
};

function migrated(story) {
  const [key] = groupStoryFields.migrate([{ name: 'stories', type: 'hash', value: [['4', JSON.stringify(story)]] }]);
  return key.value[0][1];
}

test('every field of a story is carried over, and its version stays first', () => {
  expect(migrated(flat)).toMatch(/^{"version":12,/);
  expect(JSON.parse(migrated(flat))).toEqual({
    ...{ ...identity, stage: 'merge', stuck: null, wait: flat.wait, ending: null },
    ...{ requestedAgent: 'coder-2', lastAttemptNumber: 6 },
    merge: { conflict: flat.clash, testedAlone: true },
    settings: { qa: 'agent', agent: 'senior', dependsOn: [1], maxBudgetUsd: 3 },
    tries: { retries: 1, setbacks: 2, interruptions: 0, retests: 0, reviews: 3, merges: 4 },
    attempt: { ...flat.attempt, kind: 'resolve' },
    briefing: { sessions: { coder: 'x' }, feedback: 'f', told: ['t'], report: 'r' },
    work: { ...work, pass, reviewed: true, approved: true },
    worktree: { path: '/tree', worker: 'w' },
  });
});

test('a pass or an approval of an earlier commit does not become one of the present commit', () => {
  const story = JSON.parse(migrated({ ...flat, work: { ...work, commit: 'later' } }));

  expect(story.work).toEqual({ ...work, commit: 'later', pass: null, reviewed: false, approved: false });
});

test.each([
  [
    { stage: 'current', stuck },
    { stuck, wait: null, merge: null },
  ],
  [
    { stage: 'done', stuck },
    { stuck: null, wait: null, merge: null, ending: null },
  ],
  [
    { stage: 'archived', deleted: true, ending: { kind: 'closed' } },
    { deleted: true, ending: { kind: 'closed' } },
  ],
  [
    { work: null, worktree: null, attempt: null },
    { work: null, worktree: null, attempt: null },
  ],
])('a story with %j keeps only what its stage can have', (before, after) => {
  expect(JSON.parse(migrated({ ...flat, ...before }))).toMatchObject(after);
});

test('the stored result of a command is converted, and still expires', () => {
  const value = JSON.stringify({ before: flat, story: flat, happenings: [{ type: 'approved' }] });
  const [key] = groupStoryFields.migrate([{ name: 'once:a', type: 'string', value, ttlMs: 50 }]);
  const story = JSON.parse(migrated(flat));

  expect([key.ttlMs, JSON.parse(key.value)]).toEqual([50, { before: story, story, changes: [{ type: 'approved' }] }]);
});

test('reports that were not yet read get the new names, and one that is unreadable stays', () => {
  const sender = { storyId: 4, attempt: 6 };
  const streamOf = (reports) => ({
    name: 'reports',
    type: 'stream',
    value: [...reports.map((report) => JSON.stringify({ ...sender, ...report })), '{cut'].map((json, index) => [
      `1-${index}`,
      [['json', json]],
    ]),
  });
  const tested = [{ storyId: 5, commit: 'c' }];
  const old = [
    { type: 'carried', rides: tested },
    { type: 'ended', outcome: { result: 'mended' } },
    { type: 'ended', outcome: { result: 'unmended', reason: 'r' } },
    { type: 'began', worker: 'w' },
  ];

  expect(groupStoryFields.migrate([streamOf(old)])).toEqual([
    streamOf([
      { type: 'train-tested', results: tested },
      { type: 'ended', outcome: { result: 'resolved' } },
      { type: 'ended', outcome: { result: 'unresolved', reason: 'r' } },
      { type: 'began', worker: 'w' },
    ]),
  ]);
});
