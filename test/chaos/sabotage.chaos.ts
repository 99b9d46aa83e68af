import { expect, test } from 'vitest';
import { runChaos } from './chaos.ts';
import { report } from './report.ts';
import { buildWith, type Patch } from './sabotage.ts';
import type { KindName } from './schedule.ts';

const NO_FENCING: Patch[] = [
  { file: 'src/pipeline/machine/reports.ts', from: 'attempt?.number !== report.attempt', to: '!attempt' },
  { file: 'src/worker/link.ts', from: '(await db.redis.hget(claims, id)) === claim', to: 'true' },
  { file: 'src/worker/link.ts', from: '(await db.redis.hget(fences, id)) === String(attempt)', to: 'true' },
];

const NO_DEDUPLICATION: Patch[] = [
  { file: 'src/chat/lane-store.ts', from: "1, 'NX', 'EX'", to: "1, 'EX'" },
  { file: 'src/pipeline/store.ts', from: "db.key('once', once ?? '')", to: "db.key('once', Math.random())" },
];

async function violationsWith(patches: Patch[], kinds: KindName[], faults: number) {
  const result = await runChaos({ bundle: await buildWith(patches), seed: 1, kinds, faults, settleMs: 90_000 });
  console.log(report(result));
  return result.violations;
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
