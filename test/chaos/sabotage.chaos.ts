import { expect, test } from 'vitest';
import { runChaos } from './chaos.ts';
import { buildWith, NO_DEDUPLICATION, NO_FENCING, type Patch } from './sabotage.ts';
import type { KindName } from './schedule.ts';

async function violationsWith(patches: Patch[], kinds: KindName[], faults: number) {
  const { hits, violations } = await runChaos({ bundle: buildWith(patches), seed: 1, kinds, faults });
  console.log([`Caught after ${hits.length} faults:`, ...violations].join('\n'));
  return violations;
}

test('without fencing, the suite sees a frozen worker’s work land', async () => {
  expect(await violationsWith(NO_FENCING, ['freeze-worker'], 5)).toContainEqual(
    expect.stringContaining('landed the work of a stale attempt'),
  );
});

test('without deduplication, the suite sees a command take effect twice', async () => {
  expect(await violationsWith(NO_DEDUPLICATION, ['duplicate', 'seam-stored'], 10)).toContainEqual(
    expect.stringMatching(/"new .*" made [2-9] stories/),
  );
});
