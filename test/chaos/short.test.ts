import { expect, inject, test } from 'vitest';
import { runChaos } from './chaos.ts';
import { KIND_NAMES, type KindName, planRound } from './schedule.ts';

/** Those that need no lock to run out, and no wait after a setback. */
const QUICK: KindName[] = [
  ...(['seam-landed', 'seam-stored', 'seam-sent', 'restart-worker', 'kill-redis', 'cut-redis'] as const),
  ...(['platform-error', 'throttle', 'lost-answer', 'duplicate', 'lock-worktree', 'commit-by-hand'] as const),
];

// The suite finds processes through /proc.
test.runIf(process.platform === 'linux')('a short run of faults breaks no promise', { timeout: 400_000 }, async () => {
  const result = await runChaos({
    bundle: inject('gangline'),
    seed: 1,
    faults: QUICK.length,
    kinds: QUICK,
    pauseMs: 200,
  });

  expect(result.violations).toEqual([]);
  expect(result.hits.length).toBeGreaterThanOrEqual(QUICK.length);
});

test('the seed fixes the schedule, and a round has every kind of fault', () => {
  const planned = (seed: number) => planRound(seed, 1, KIND_NAMES, 500, 1000);

  expect(planned(7)).toEqual(planned(7));
  expect(
    planned(7)
      .flat()
      .map(({ name }) => name),
  ).not.toEqual(
    planned(8)
      .flat()
      .map(({ name }) => name),
  );
  expect(
    new Set(
      planned(7)
        .flat()
        .map(({ name }) => name),
    ),
  ).toEqual(new Set(KIND_NAMES));
});
