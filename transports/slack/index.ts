import { setMaxListeners } from 'node:events';
import type { SlackConfig } from '../../config/types.ts';
import type { Address } from '../../src/chat/address.ts';
import type { Message } from '../../src/chat/message.ts';
import {
  type Delivery,
  type Health,
  NotSent,
  type Transport,
  type TransportOptions,
  Undeliverable,
} from '../../src/chat/transport.ts';
import { backoff, pause } from '../../src/support/waiting.ts';
import { boltLogger, boundedFetch, createClient } from './client.ts';
import { classify } from './failures.ts';
import { createDispatch } from './listeners.ts';
import { post, postPrivately } from './outgoing.ts';
import { fits, render } from './render.ts';
import { roleOf, SLACK } from './settings.ts';
import { slackWebhooks } from './webhooks.ts';

const CHECK_EVERY_MS = 60_000;
const NO_SOCKET_MODE =
  'Socket Mode (slack.app_token) is not available yet. Set slack.signing_secret in bot.toml, and have Slack call over HTTP.';

function retryAfterOf(failure: Error): number | undefined {
  return failure instanceof NotSent ? failure.retryAfterMs : undefined;
}

export function createSlack({ settings, log }: TransportOptions<SlackConfig>): Transport {
  const { signingSecret } = settings();
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const logger = boltLogger(log);
  const fetch = boundedFetch(stopping.signal);
  const client = createClient(settings(), fetch, logger);
  let botUser: string | undefined;
  let tokenTrouble: string | undefined = 'Connecting to Slack.';
  let sendTrouble: string | undefined;
  /** By channel, why the last post there was set aside. */
  const refusals = new Map<string, string>();

  async function watchToken(): Promise<void> {
    let failures = 0;
    while (!stopping.signal.aborted) {
      let waitMs = CHECK_EVERY_MS;
      try {
        botUser = (await client.auth.test()).user_id;
        if (failures > 0) log.info('Slack is answering again.');
        tokenTrouble = undefined;
        failures = 0;
      } catch (error) {
        const failure = classify(error);
        if (failure.message !== tokenTrouble && !stopping.signal.aborted) log.warn(failure.message);
        tokenTrouble = failure.message;
        waitMs = retryAfterOf(failure) ?? backoff(++failures, CHECK_EVERY_MS / 2);
      }
      await pause(waitMs, stopping.signal);
    }
  }

  async function send(to: Address, message: Message, delivery: Delivery): Promise<undefined> {
    try {
      if (to.private) await postPrivately({ client, fetch }, { ...to, private: to.private }, render(message), delivery);
      else await post(client, to, render(message), delivery);
      sendTrouble = undefined;
      if (!to.private) refusals.delete(to.conversation);
    } catch (error) {
      const failure = classify(error);
      const slackIsUp = failure instanceof Undeliverable || retryAfterOf(failure) !== undefined;
      sendTrouble = slackIsUp ? undefined : failure.message;
      if (failure instanceof Undeliverable && !to.private) refusals.set(to.conversation, failure.message);
      throw failure;
    }
  }

  const transport: Transport = {
    name: SLACK,
    start(receive): void {
      const dispatch = createDispatch({ settings, botUser: () => botUser, receive, logger });
      if (signingSecret) transport.webhooks = slackWebhooks(signingSecret, dispatch, log);
      else log.warn(NO_SOCKET_MODE);
      void watchToken();
    },
    stop: async () => stopping.abort(),
    roleOf: (user, { conversation }) => roleOf(settings(), user, conversation),
    destinations: () => [...new Set(settings().channelIds)].map((conversation) => ({ transport: SLACK, conversation })),
    fits,
    send,
    health(): Omit<Health, 'name'> {
      const trouble = signingSecret ? (tokenTrouble ?? sendTrouble) : NO_SOCKET_MODE;
      if (trouble) return { up: false, detail: trouble };
      const refusal = [...refusals].find(([channel]) => settings().channelIds.includes(channel));
      return refusal ? { up: true, detail: refusal.join(': ') } : { up: true };
    },
  };
  return transport;
}
