import type { Logger as BoltLogger } from '@slack/bolt';
import { SocketModeClient } from '@slack/socket-mode';
import { backoff, pause, settlesWithin } from '../../src/infra/async/waiting.ts';
import { messageOf } from '../../src/infra/errors.ts';
import type { Logger } from '../../src/infra/log.ts';
import { clientOptions } from './client.ts';
import type { AckText, Dispatch } from './dispatch.ts';
import { classifySlackError, refusalOf, retryAfterOf } from './failures.ts';
import type { Fetch } from './fetch.ts';

const HELLO_WITHIN_MS = 20_000;
const LONGEST_WAIT_MS = 30_000;
/** A connection that ends sooner counts as a failure, so that one which keeps dropping is not opened in a tight loop. */
const STEADY_AFTER_MS = 30_000;

export interface SocketOptions {
  appToken: string;
  apiUrl: string;
  dispatch: Dispatch;
  fetch: Fetch;
  stopped: AbortSignal;
  logger: BoltLogger;
  log: Logger;
  /** Undefined once Slack is connected. */
  onTrouble(trouble: string | undefined): void;
}

interface Envelope {
  body?: Record<string, unknown>;
  ack(answer: AckText): Promise<void>;
}

function explain(error: unknown): string {
  if (error === undefined) return 'The Socket Mode connection closed before Slack greeted it.';
  const code = refusalOf(error);
  if (!code || !/auth|token|scope|inactive/.test(code))
    return `Socket Mode cannot connect. ${classifySlackError(error).message}`;
  return `Slack refuses the app token (${code}). Check slack.app_token in bot.toml: it needs the scope connections:write.`;
}

/**
 * Keeps one connection open until `stopped` aborts. The SDK pings it, and closes it when it goes silent or Slack sends
 * `disconnect`. Its own reconnecting is off, because that gives up on a network error, with an unhandled rejection.
 */
export async function keepSocketOpen(options: SocketOptions): Promise<void> {
  const { appToken, apiUrl, dispatch, fetch, stopped, logger, log, onTrouble } = options;

  async function take({ body, ack }: Envelope): Promise<void> {
    try {
      if (body) await ack(await dispatch(body));
    } catch (error) {
      log.warn(`Did not acknowledge a delivery from Slack: ${messageOf(error)}`);
    }
  }

  /** Resolves when a connection that was open has ended. */
  async function connect(): Promise<void> {
    const client = new SocketModeClient({
      ...{ appToken, logger, autoReconnectEnabled: false },
      clientOptions: clientOptions(apiUrl, fetch),
    });
    const close = (): void => void client.disconnect();
    const closed = new Promise((resolve) => client.once('disconnected', resolve));
    client.on('slack_event', take);
    stopped.addEventListener('abort', close);
    try {
      const greeted = client.start();
      if (!(await settlesWithin(greeted, HELLO_WITHIN_MS))) throw new Error('no greeting in time');
      await greeted;
      onTrouble(undefined);
      await closed;
    } finally {
      stopped.removeEventListener('abort', close);
      close();
    }
  }

  let failures = 0;
  let lastTrouble: string | undefined;
  while (!stopped.aborted) {
    const began = Date.now();
    let askedMs = 0;
    try {
      await connect();
      lastTrouble = undefined;
      onTrouble('The Socket Mode connection ended. Connecting again.');
      if (Date.now() - began > STEADY_AFTER_MS) failures = 0;
    } catch (error) {
      const trouble = explain(error);
      if (trouble !== lastTrouble && !stopped.aborted) log.warn(trouble);
      lastTrouble = trouble;
      onTrouble(trouble);
      askedMs = retryAfterOf(classifySlackError(error)) ?? 0;
    }
    await pause(Math.max(askedMs, backoff(++failures, LONGEST_WAIT_MS)), stopped);
  }
}
