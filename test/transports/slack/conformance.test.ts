import type { SlackConfig } from '../../../transports/slack/config.ts';
import { createSlack } from '../../../transports/slack/index.ts';
import { BOT_USER, CHANNEL, OWNER, SOCKET, STRANGER, VIEWER } from '../../support/slack.ts';
import { describeTransport, type Harness } from '../conformance.ts';
import { botConfig, newSlack, SOCKET_MODE } from './harness.ts';

const SENDERS = {
  owner: { user: OWNER },
  viewer: { user: VIEWER },
  stranger: { user: STRANGER },
  self: { user: BOT_USER },
  bot: { user: 'UOTHERBOT', event: { bot_id: 'BOTHER' } },
};

async function harness(overSocket: boolean): Promise<Harness> {
  const slack = await newSlack();
  const config = botConfig(slack, { allowedUsers: [OWNER, BOT_USER, 'UOTHERBOT'], ...(overSocket && SOCKET_MODE) });
  const settings = () => ({ ...(config.platforms.slack as SlackConfig), displayName: config.displayName });
  let target = SOCKET;
  let latest: (retry?: number) => Promise<unknown>;
  return {
    createTransport({ url, ...options }) {
      if (!overSocket) target = url;
      return createSlack({ ...options, settings });
    },
    strangerId: STRANGER,
    say(text, from) {
      const ts = slack.nextTs();
      latest = (retry) => slack.mention(target, text, { ...SENDERS[from], ts, retry });
      return latest();
    },
    redeliver: () => latest(1),
    shown: () =>
      slack.posts.filter(({ channel }) => channel === CHANNEL).map(({ shown, code }) => ({ text: shown, code })),
    violations: () => [
      ...slack.refused,
      // Slack reads brackets in the fallback text, and nothing inside rich text's plain elements.
      ...slack.posts.flatMap(({ text = '' }) => text.match(/[<>]/g) ?? []),
      ...slack.posts.flatMap(({ blocks }) => JSON.stringify(blocks).match(/"type":"(?!text"|rich_text)\w+/g) ?? []),
    ],
    throttleOnce: () => slack.fail('chat.postMessage', { status: 429, retryAfter: 1 }, 1),
    tries: () => slack.calls.filter(({ method }) => method === 'chat.postMessage').map(({ at }) => at),
    setDown(isDown) {
      if (!isDown) return slack.recover();
      slack.fail('*', { status: 503 });
      slack.socket.drop();
    },
  };
}

describeTransport('Slack over HTTP', () => harness(false));
describeTransport('Slack in Socket Mode', () => harness(true));
