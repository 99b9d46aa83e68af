import { type Logger as BoltLogger, LogLevel, webApi } from '@slack/bolt';
import type { Logger } from '../../src/infra/log.ts';
import type { SlackConfig } from './config.ts';
import type { Fetch } from './fetch.ts';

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

/** The client never retries: that could post twice, and the outbox knows how to do it safely. */
export function clientOptions(apiUrl: string, fetch: Fetch): webApi.WebClientOptions {
  return { slackApiUrl: apiUrl, retryConfig: { retries: 0 }, rejectRateLimitedCalls: true, fetch };
}

export function createClient({ botToken, apiUrl }: SlackConfig, fetch: Fetch, logger: BoltLogger): webApi.WebClient {
  return new webApi.WebClient(botToken, { ...clientOptions(apiUrl, fetch), logger });
}
