import { MatrixClient } from 'matrix-js-sdk';
import type { Logger as SdkLogger } from 'matrix-js-sdk/lib/logger.js';
import type { Logger } from '../../src/log.ts';
import './with-resolvers.ts';

export interface ClientOptions {
  homeserver: string;
  /** How long any one call may take, its answer's body included. */
  deadlineMs: number;
  signal: AbortSignal;
  log: Logger;
}

/** The SDK would print every request. What matters of its complaints also reaches us as an error. */
export function sdkLogger(log: Logger): SdkLogger {
  const ignore = (): void => {};
  const note = (...parts: unknown[]): void => log.debug(`Matrix SDK: ${parts.join(' ')}`);
  const logger: SdkLogger = {
    trace: ignore,
    debug: ignore,
    info: ignore,
    warn: note,
    error: note,
    getChild: () => logger,
  };
  return logger;
}

/** The SDK's own time limit ends with the headers, and a connection can go silent after them. */
function boundedFetch({ deadlineMs, signal }: ClientOptions): typeof fetch {
  return async (url, init) => {
    signal.throwIfAborted();
    const call = new AbortController();
    const stop = (): void => call.abort();
    const timer = setTimeout(() => call.abort(new Error(`silent for ${deadlineMs / 1000} s`)), deadlineMs);
    signal.addEventListener('abort', stop);
    try {
      const response = await fetch(url, { ...init, signal: call.signal });
      return new Response((await response.text()) || null, response);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', stop);
    }
  };
}

/** Never started: the SDK's sync loop moves on before a command is stored, and its queue retries by itself. */
export function createClient(options: ClientOptions, as?: { accessToken: string; userId?: string }): MatrixClient {
  return new MatrixClient({
    baseUrl: options.homeserver,
    accessToken: as?.accessToken,
    userId: as?.userId,
    fetchFn: boundedFetch(options),
    logger: sdkLogger(options.log),
  });
}
