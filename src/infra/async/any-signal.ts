import { setMaxListeners } from 'node:events';

/**
 * Runs `work` with a signal that aborts when any of these does. In Node 20, `AbortSignal.any` leaves a record on each
 * source for good, which leaks memory if the source lives as long as the service.
 */
export async function withAnySignal<T>(signals: AbortSignal[], work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const combined = new AbortController();
  const follow = (): void => combined.abort(signals.find(({ aborted }) => aborted)?.reason);
  setMaxListeners(0, combined.signal, ...signals);
  if (signals.some(({ aborted }) => aborted)) follow();
  for (const signal of signals) signal.addEventListener('abort', follow);
  try {
    return await work(combined.signal);
  } finally {
    for (const signal of signals) signal.removeEventListener('abort', follow);
  }
}
