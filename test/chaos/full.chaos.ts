import { expect, inject, test } from 'vitest';
import { runChaos } from './chaos.ts';
import { report } from './report.ts';
import { readSettings } from './settings.ts';

test('the promises hold under faults', async () => {
  const { seeds, faults = 500, kinds } = readSettings();
  const share = { bundle: inject('gangline'), faults: Math.ceil(faults / seeds.length), kinds, tell: console.log };

  // Side by side, since much of a round is spent waiting for locks to run out.
  const results = await Promise.all(seeds.map((seed) => runChaos({ ...share, seed })));

  console.log(report(results));
  expect(results.flatMap(({ violations }) => violations)).toEqual([]);
});
