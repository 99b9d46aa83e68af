import { type Logger as BoltLogger, LogLevel, webApi } from '@slack/bolt';
import type { SlackConfig } from '../../config/types.ts';
import type { Logger } from '../../src/log.ts';

const CALL_TIMEOUT_MS = 15_000;

export type Fetch = (url: string | URL, init?: RequestInit) => Promise<Response>;

/** The SDK's own reports go to the debug level: each failure that matters is reported where it is handled. */
export function boltLogger(log: Logger): BoltLogger {
  const note = (...parts: unknown[]): void => log.debug(`Slack SDK: ${parts.join(' ')}`);
  const ignore = (): void => undefined;
  return {
    debug: ignore,
    info: note,
    warn: note,
    error: note,
    setLevel: ignore,
    setName: ignore,
    getLevel: () => LogLevel.INFO,
  };
}

/** A `fetch` that gives up after a while, and at once when `stopped` aborts. */
export function boundedFetch(stopped: AbortSignal): Fetch {
  return async (url, init) => {
    stopped.throwIfAborted();
    const call = new AbortController();
    const abort = (): void => call.abort(new Error('no answer in time'));
    const timer = setTimeout(abort, CALL_TIMEOUT_MS);
    stopped.addEventListener('abort', abort);
    try {
      const response = await fetch(url, { ...init, signal: call.signal });
      // The body is read here so that the limits cover it too.
      const body = await response.text();
      return new Response(body || null, response);
    } finally {
      clearTimeout(timer);
      stopped.removeEventListener('abort', abort);
    }
  };
}

/** The client never retries: that could post twice, and the outbox knows how to do it safely. */
export function clientOptions(apiUrl: string, fetch: Fetch): webApi.WebClientOptions {
  return { slackApiUrl: apiUrl, retryConfig: { retries: 0 }, rejectRateLimitedCalls: true, fetch };
}

export function createClient({ botToken, apiUrl }: SlackConfig, fetch: Fetch, logger: BoltLogger): webApi.WebClient {
  return new webApi.WebClient(botToken, { ...clientOptions(apiUrl, fetch), logger });
}
