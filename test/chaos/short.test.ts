import { expect, inject, test } from 'vitest';
import { runChaos } from './chaos.ts';
import { NO_DEDUPLICATION, NO_FENCING, patched } from './sabotage.ts';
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
  expect(new Set(result.hits.map(({ name }) => name))).toEqual(new Set(QUICK));
});

test('the seed fixes the schedule, and a round has every kind of fault', () => {
  const planned = (seed: number) => planRound(seed, 1, KIND_NAMES, 500, 1000).flat();
  const names = (seed: number) => planned(seed).map(({ name }) => name);

  expect(planned(7)).toEqual(planned(7));
  expect(names(7)).not.toEqual(names(8));
  expect(new Set(names(7))).toEqual(new Set(KIND_NAMES));
});

test('the sabotage runs still find the guards that they take out', () => {
  for (const patch of [...NO_FENCING, ...NO_DEDUPLICATION]) expect(patched('.', patch)).not.toContain(patch.from);
  expect(() => patched('.', { ...NO_FENCING[0], from: 'no such text' })).toThrow('up to date');
});
