import { expect, onTestFinished, test, vi } from 'vitest';
import { createLaneRunner, type LaneStep } from '../../../src/chat/lanes/lane-runner.ts';
import { stalledLoops } from '../../../src/infra/async/stall.ts';
import { silentLogger } from '../../../src/infra/log.ts';

function run(lanes: string[], step: LaneStep) {
  vi.useFakeTimers();
  const runner = createLaneRunner({ name: 'Sending', log: silentLogger, step });
  onTestFinished(async () => {
    await runner.stop();
    vi.useRealTimers();
  });
  runner.start(lanes);
}

test('a lane that hangs is a stall, though another lane advances, and its name is not told', async () => {
  let finish = () => {};
  const hanging = new Promise<'empty'>((resolve) => (finish = () => resolve('empty')));
  run(['private-room', 'other'], async (lane) => (lane === 'other' ? { waitMs: 1000 } : hanging));

  await vi.advanceTimersByTimeAsync(60_000);
  const stalled = stalledLoops();
  finish();

  expect(stalled).toEqual([{ name: 'Sending', detail: expect.not.stringContaining('private-room') }]);
  await vi.advanceTimersByTimeAsync(0);
  expect(stalledLoops()).toEqual([]);
});

test('a lane that waits, as for a rate limit, is no stall', async () => {
  const step = vi.fn<LaneStep>().mockResolvedValue({ waitMs: 3600_000 });
  run(['room'], step);

  await vi.advanceTimersByTimeAsync(600_000);

  expect([step.mock.calls.length, stalledLoops()]).toEqual([1, []]);
});
