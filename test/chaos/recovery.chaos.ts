import { expect, inject, test } from 'vitest';
import { runChaos } from './chaos.ts';
import { report } from './report.ts';
import { KIND_NAMES, type KindName } from './schedule.ts';
import { readSettings } from './settings.ts';

/** These hold up nothing that can be watched from outside. */
const UNTIMED: KindName[] = [
  ...(['lost-answer', 'duplicate', 'lock-checkout', 'lock-worktree'] as const),
  ...(['commit-by-hand', 'full-disk-worker', 'repeat-write'] as const),
];

test('each fault by itself, with the time that recovery takes', async () => {
  const { seeds, faults = 1, kinds = KIND_NAMES.filter((name) => !UNTIMED.includes(name)) } = readSettings();

  const result = await runChaos({
    ...{ bundle: inject('gangline'), seed: seeds[0], faults, kinds },
    ...{ isTimed: true, pauseMs: 1500, tell: console.log },
  });

  console.log(report([result]));
  expect(result.violations).toEqual([]);
});
