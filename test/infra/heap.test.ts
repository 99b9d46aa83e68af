import { getHeapSpaceStatistics } from 'node:v8';
import { expect, onTestFinished, test, vi } from 'vitest';
import { releaseAtRest } from '../../src/infra/heap.ts';

const heapMiB = () => getHeapSpaceStatistics().reduce((sum, space) => sum + space.space_size, 0) / 2 ** 20;

test('memory goes back five seconds after the last work has ended', async () => {
  const held = Array.from({ length: 200 }, () => new Array(100_000).fill(0.5));
  const before = heapMiB();
  held.length = 0;
  const isBusy = vi.fn(() => false);
  const noteEnd = releaseAtRest(isBusy);
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());

  for (const _ of [1, 2]) {
    noteEnd();
    vi.advanceTimersByTime(4000);
  }
  expect(isBusy).not.toHaveBeenCalled();
  vi.advanceTimersByTime(1000);
  vi.useRealTimers();

  await expect.poll(heapMiB, { timeout: 4000 }).toBeLessThan(before - 100);
});
