import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createLoop, type LoopOptions } from '../../../src/infra/async/loop.ts';
import { silentLogger } from '../../../src/infra/log.ts';

function loopOf(pass: LoopOptions['pass']) {
  vi.useFakeTimers();
  const loop = createLoop({ name: 'Sweeping', everyMs: 10_000, log: silentLogger, pass });
  onTestFinished(async () => {
    await loop.stop();
    vi.useRealTimers();
  });
  loop.wake();
  return loop;
}

const UP = [{ name: 'Sweeping', up: true }];
const down = (words: string) => [{ name: 'Sweeping', up: false, detail: expect.stringContaining(words) }];

test('a pass that hangs is a stall after a minute, and a stop aborts it', async () => {
  const loop = loopOf(async (signal) => void (await once(signal, 'abort')));

  await vi.advanceTimersByTimeAsync(59_000);
  expect(loop.health()).toEqual(UP);
  await vi.advanceTimersByTimeAsync(1000);
  expect(loop.health()).toEqual(down('busy with one step for 60 seconds'));
  await loop.stop();
  expect(loop.health()).toEqual(UP);
});

test('passes that fail for a minute are a stall, until one succeeds', async () => {
  const pass = vi.fn<() => Promise<void>>().mockRejectedValue(new Error('secret'));
  const loop = loopOf(pass);

  await vi.advanceTimersByTimeAsync(60_000);
  expect(loop.health()).toEqual(down('failing for 60 seconds'));
  expect(JSON.stringify(loop.health())).not.toContain('secret');
  pass.mockResolvedValue();
  await vi.advanceTimersByTimeAsync(120_000);
  expect(loop.health()).toEqual(UP);
});
