import { getEventListeners, once } from 'node:events';
import { expect, test } from 'vitest';
import { withAnySignal } from '../../../src/infra/async/any-signal.ts';

test('the work is aborted with the reason of whichever signal aborts, and leaves no listener behind', async () => {
  const [lasting, stop] = [new AbortController(), new AbortController()];
  const work = withAnySignal([lasting.signal, stop.signal], (signal) =>
    once(signal, 'abort').then(() => signal.reason),
  );

  stop.abort('stopped');

  expect(await work).toBe('stopped');
  expect(getEventListeners(lasting.signal, 'abort')).toEqual([]);
});

test('a signal that has aborted already counts', async () => {
  const signals = [new AbortController().signal, AbortSignal.abort('early')];

  expect(await withAnySignal(signals, async ({ reason }) => reason)).toBe('early');
});
