/**
 * A `fetch` that gives up after `timeoutMs`, and at once when `stopped` aborts. It reads the body before it resolves,
 * because a connection can go silent after the headers.
 */
export function boundedFetch(stopped: AbortSignal, timeoutMs: number): typeof fetch {
  return async (url, init) => {
    stopped.throwIfAborted();
    const call = new AbortController();
    const stop = (): void => call.abort();
    const timer = setTimeout(() => call.abort(new Error(`silent for ${timeoutMs / 1000} s`)), timeoutMs);
    stopped.addEventListener('abort', stop);
    try {
      const response = await fetch(url, { ...init, signal: call.signal });
      return new Response((await response.text()) || null, response);
    } finally {
      clearTimeout(timer);
      stopped.removeEventListener('abort', stop);
    }
  };
}
