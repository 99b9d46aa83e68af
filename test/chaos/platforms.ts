import { randomUUID } from 'node:crypto';
import { onTestFinished } from 'vitest';
import * as matrix from '../support/matrix/homeserver.ts';
import { BOT_USER, startSlack } from '../support/slack.ts';
import { startMeta } from '../support/whatsapp/meta.ts';
import { OWNER } from '../support/whatsapp/network.ts';
import { onPhone } from '../support/whatsapp/phone.ts';
import { type Front, type Refusal, startFront } from './front.ts';

export const PLATFORMS = ['slack', 'matrix', 'whatsapp'] as const;
export type PlatformName = (typeof PLATFORMS)[number];

export interface Platform {
  name: PlatformName;
  front: Front;
  /** Its section of bot.toml. */
  config: object;
  throttle: Refusal;
  /** Writes one message. Each call of the result delivers that same message, and gives whether it was acknowledged. */
  compose(text: string): () => Promise<boolean>;
  /** The bot's messages as a person sees them, oldest first, without the cards. */
  seen(): string[];
}

interface SlackPlatform extends Platform {
  /** Gives a slash command. Each call of the result delivers it if need be, and gives whether it has its reply. */
  askPrivately(text: string): () => Promise<boolean>;
}

/** Undefined while `serve` is down, so that nothing is sent to a port that it has given up. */
type ServiceUrl = () => string | undefined;

const isNoCard = (text: string) => !text.includes('Stage: ');

async function startSlackPlatform(serviceUrl: ServiceUrl): Promise<SlackPlatform> {
  const slack = await startSlack();
  onTestFinished(slack.close);
  const front = await startFront(slack.url, (path) => path.endsWith('chat.postMessage'));
  return {
    name: 'slack',
    front,
    config: { ...slack.config, api_url: `${front.url}/api/` },
    throttle: { status: 429, headers: { 'retry-after': '1' }, json: { ok: false, error: 'ratelimited' } },
    compose(text) {
      const ts = slack.nextTs();
      let retry = 0;
      return async () => {
        const url = serviceUrl();
        return url !== undefined && (await slack.message(url, `<@${BOT_USER}> ${text}`, { ts, retry: retry++ })).ok;
      };
    },
    askPrivately(text) {
      const [before, trigger] = [slack.privateReplies().length, randomUUID()];
      let isAcknowledged = false;
      return async () => {
        const url = serviceUrl();
        if (url && !isAcknowledged) isAcknowledged = (await slack.slash(url, text, { trigger }).catch(() => {}))?.ok;
        return slack.privateReplies().length > before;
      };
    },
    seen: () => slack.channel().filter(isNoCard),
  };
}

async function startMatrixPlatform(): Promise<Platform> {
  const home = await matrix.startHomeserver();
  const { rooms } = home;
  const room = rooms.create([matrix.OWNER, matrix.BOT, matrix.VIEWER]);
  const front = await startFront(home.url, (path, body) => path.includes('/send/') && !body.includes('m.new_content'));
  return {
    name: 'matrix',
    front,
    config: {
      ...{ homeserver: front.url, username: matrix.BOT, password: matrix.PASSWORD },
      ...{ room_ids: [room], allowed_users: [matrix.OWNER] },
    },
    throttle: { status: 429, json: { errcode: 'M_LIMIT_EXCEEDED', error: 'Slow down', retry_after_ms: 1000 } },
    compose(text) {
      let id: string | undefined;
      // The homeserver keeps the message, so its word is the acknowledgement. A repeat is the same event in a later sync.
      return async () => {
        const earlier = rooms.stream.find(({ event_id }) => event_id === id);
        const added = rooms.add(room, matrix.OWNER, 'm.room.message', { msgtype: 'm.text', body: `!${text}` });
        if (earlier) Object.assign(rooms.stream[rooms.stream.length - 1], earlier);
        id ??= added;
        return true;
      };
    },
    seen: () =>
      rooms
        .events(room)
        .filter(({ sender, type }) => sender === matrix.BOT && type === 'm.room.message')
        .map(({ content }) => String(content.body))
        .filter(isNoCard),
  };
}

async function startWhatsAppPlatform(serviceUrl: ServiceUrl): Promise<Platform> {
  const meta = await startMeta();
  Object.defineProperty(meta, 'serviceUrl', { get: () => serviceUrl() ?? '' });
  const front = await startFront(meta.apiUrl, (path) => path.endsWith('/messages'));
  const { phoneNumberId, accessToken, verifyToken, appSecret } = meta.config;
  return {
    name: 'whatsapp',
    front,
    config: {
      ...{ allowed_phones: [OWNER], api_url: front.url, phone_number_id: phoneNumberId },
      ...{ access_token: accessToken, verify_token: verifyToken, app_secret: appSecret },
    },
    throttle: { status: 400, json: { error: { code: 130429, message: 'Slow down' } } },
    compose(text) {
      const message = meta.compose(OWNER, { text: { body: text } });
      return async () => (await meta.deliver(message)).status === 200;
    },
    seen: () => meta.texts().map((text) => onPhone(text).text),
  };
}

export async function startPlatforms(serviceUrl: ServiceUrl) {
  return {
    slack: await startSlackPlatform(serviceUrl),
    matrix: await startMatrixPlatform(),
    whatsapp: await startWhatsAppPlatform(serviceUrl),
  };
}
