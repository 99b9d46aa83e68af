import { createHmac, randomUUID } from 'node:crypto';
import { BOT_TOKEN, BOT_USER, startSlackApi } from './slack-api.ts';

export { BOT_USER };
export const CHANNEL = 'CTEAM';
export const OWNER = 'UOWNER';
export const VIEWER = 'UVIEWER';
export const STRANGER = 'USTRANGER';
const SIGNING_SECRET = 'signing-secret-for-tests';

export interface DeliveryOptions {
  /** Signs with another secret; null sends no signature. */
  secret?: string | null;
  /** Moves the signature's time. */
  skewSecs?: number;
  /** Marks it as Slack's nth retry. */
  retry?: number;
}

export interface SenderOptions extends DeliveryOptions {
  user?: string;
  channel?: string;
}

export interface MessageOptions extends SenderOptions {
  /** The same `ts` again is the same message again. */
  ts?: string;
  thread?: string;
  /** Further fields of the event. */
  event?: Record<string, unknown>;
}

export type Slack = Awaited<ReturnType<typeof startSlack>>;

/** A Slack workspace on loopback. Text is delivered as given, so write it as Slack would (`&amp;`, `<@U1>`). */
export async function startSlack() {
  const api = await startSlackApi();

  async function deliver(url: string, type: string, body: string, options: DeliveryOptions = {}) {
    const { secret = SIGNING_SECRET, skewSecs = 0, retry } = options;
    const headers = new Headers({ 'content-type': type });
    if (secret !== null) {
      const time = Math.round(Date.now() / 1000) + skewSecs;
      headers.set('x-slack-request-timestamp', String(time));
      headers.set('x-slack-signature', `v0=${createHmac('sha256', secret).update(`v0:${time}:${body}`).digest('hex')}`);
    }
    if (retry) headers.set('x-slack-retry-num', String(retry));
    const response = await fetch(url, { method: 'POST', headers, body });
    return { ok: response.ok, status: response.status, text: await response.text() };
  }

  function payload(serviceUrl: string, body: unknown, options?: DeliveryOptions) {
    return deliver(`${serviceUrl}/webhook/slack`, 'application/json', JSON.stringify(body), options);
  }

  /** One `message` event, with exactly this text. */
  function message(serviceUrl: string, text: string, options: MessageOptions = {}) {
    const { user = OWNER, channel = CHANNEL, ts = api.nextTs(), thread } = options;
    const envelope = {
      type: 'event_callback',
      team_id: 'TTEST',
      event_id: randomUUID(),
      authorizations: [{ team_id: 'TTEST', user_id: BOT_USER, is_bot: true }],
      event: { type: 'message', user, channel, text, ts, thread_ts: thread, ...options.event },
    };
    return payload(serviceUrl, envelope, options);
  }

  /** Mentions the bot, which Slack reports twice: as `message` and as `app_mention`. */
  async function mention(serviceUrl: string, text: string, options: MessageOptions = {}) {
    const { ts = api.nextTs() } = options;
    const as = (type: string) =>
      message(serviceUrl, `<@${BOT_USER}> ${text}`, { ...options, ts, event: { ...options.event, type } });
    const [first, second] = await Promise.all([as('message'), as('app_mention')]);
    return first.ok ? second : first;
  }

  function slash(
    serviceUrl: string,
    text: string,
    options: SenderOptions & { command?: string; trigger?: string } = {},
  ) {
    const { user = OWNER, channel = CHANNEL, command = '/gangline', trigger = randomUUID() } = options;
    const form = new URLSearchParams({
      command,
      text,
      team_id: 'TTEST',
      user_id: user,
      channel_id: channel,
      trigger_id: trigger,
      response_url: api.newResponseUrl(channel, user),
    });
    return deliver(`${serviceUrl}/webhook/slack/command`, 'application/x-www-form-urlencoded', `${form}`, options);
  }

  return {
    ...api,
    /** The [slack] section of bot.toml. */
    config: {
      bot_token: BOT_TOKEN,
      signing_secret: SIGNING_SECRET,
      channel_ids: [CHANNEL],
      allowed_users: [OWNER],
      viewers: [VIEWER],
      api_url: `${api.url}/api/`,
    },
    payload,
    message,
    mention,
    slash,
    /** What everyone in a channel has been shown, threads included, in order. */
    channel: (id = CHANNEL) =>
      api.posts.filter(({ via, channel }) => via === 'chat.postMessage' && channel === id).map(({ shown }) => shown),
    privateReplies: () => api.posts.filter(({ via }) => via !== 'chat.postMessage').map(({ shown }) => shown),
  };
}
