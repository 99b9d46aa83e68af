import { expect, test } from 'vitest';
import { isFull } from '../../../src/worker/checkouts/disk-space.ts';

const disk = (freeMib: number, ffree = 500_000) => ({
  bsize: 2 ** 20,
  blocks: 100_000,
  bavail: freeMib,
  files: 1e6,
  ffree,
});

test.each([
  ['no bytes left', disk(0), false, true],
  ['no inodes left', disk(50_000, 0), false, true],
  ['little room, and a command that says so', disk(200), true, true],
  ['little room, and another failure', disk(200), false, false],
  ['much room, whatever a test prints', disk(50_000), true, false],
  ['a file system that gives no figures', { bsize: 512, blocks: 0, bavail: 0, files: 0, ffree: 0 }, true, false],
])('%s', (_, room, hasComplained, expected) => {
  expect(isFull(room, hasComplained)).toBe(expected);
});
