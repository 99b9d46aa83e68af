import type { webApi } from '@slack/bolt';
import type { BotConfig, SlackConfig } from '../../config/types.ts';
import type { Address } from '../../src/chat/address.ts';
import { silentLogger } from '../../src/log.ts';
import { boltLogger, createClient } from '../../transports/slack/client.ts';
import { classify, isShutOut, refusalOf } from '../../transports/slack/failures.ts';
import { createFetch } from '../../transports/slack/http.ts';
import { isDirect } from '../../transports/slack/settings.ts';
import { failed, ok, type Verdict, warning } from '../doctor/finding.ts';
import { packageFile } from '../package-file.ts';
import {
  ABOUT_SECRETS,
  type Answers,
  askPublicUrl,
  type Interview,
  type Platform,
  SECRET,
  webhookUrl,
} from './platform.ts';

const sectionOf = (bot: BotConfig): SlackConfig => bot.slack as SlackConfig;

function clientWith(config: SlackConfig, botToken: string): webApi.WebClient {
  return createClient({ ...config, botToken }, createFetch(new AbortController().signal), boltLogger(silentLogger));
}

async function probeChannel(client: webApi.WebClient, channel: string): Promise<Verdict[]> {
  const fix = 'Invite it, or correct slack.channel_ids in bot.toml.';
  return client.conversations.history({ channel, limit: 1 }).then(
    () => [],
    // A private channel's history needs a scope that posting there does not, so other refusals prove nothing.
    (error: unknown) => (isShutOut(error) ? [warning(`Slack: the bot is not in ${channel}. ${fix}`)] : []),
  );
}

/** Slack gives an address to connect to, which is left unused. */
async function probeSocket(config: SlackConfig): Promise<Verdict[]> {
  if (!config.appToken) return [];
  const fix = 'Check slack.app_token in bot.toml: it needs the scope connections:write.';
  return clientWith(config, config.appToken)
    .apps.connections.open()
    .then(
      () => [],
      (error: unknown) => [failed(`Slack refuses Socket Mode (${refusalOf(error) ?? 'no answer'}). ${fix}`)],
    );
}

async function probe(bot: BotConfig): Promise<Verdict[]> {
  const config = sectionOf(bot);
  const client = clientWith(config, config.botToken);
  const { team } = await client.auth.test().catch((error: unknown) => {
    const fix = refusalOf(error) ? '' : ' Check the network, and slack.api_url if you have set it.';
    throw new Error(classify(error).message + fix);
  });
  const others = await Promise.all([probeSocket(config), ...config.channelIds.map((id) => probeChannel(client, id))]);
  return [ok(`Slack takes the bot token${team ? ` for ${team}` : ''}.`), ...others.flat()];
}

async function interview(talk: Interview): Promise<void> {
  const { answers, need } = talk;
  const ways = { socket: 'Socket Mode, which needs no public address', http: 'HTTP, through a proxy or a tunnel' };
  const given = answers.app_token ? 'socket' : answers.signing_secret && 'http';
  const way = given || (await talk.pick('How should Slack reach Gangline?', ways));
  const manifest = packageFile(`docs/manifests/slack-${way}.yaml`);
  const withUrls = way === 'http' ? ', with your address in its URLs' : '';
  talk.instruct(
    `At https://api.slack.com/apps, create an app from this manifest${withUrls}, and install it:\n  ${manifest}\n${ABOUT_SECRETS}`,
  );
  await need('bot_token', 'The bot token, xoxb-… (under OAuth & Permissions)', SECRET);
  if (way === 'socket') {
    return need('app_token', 'An app-level token with connections:write, xapp-… (Basic Information)', SECRET);
  }
  await need('signing_secret', 'The signing secret (under Basic Information)', SECRET);
  await askPublicUrl(talk);
}

export const slack: Platform = {
  name: 'slack',
  peopleKey: 'allowed_users',
  lists: (bot) => ({ people: sectionOf(bot).allowedUsers, places: sectionOf(bot).channelIds }),
  probe,
  interview,
  // Nobody else sees a slash command, and it arrives from a channel that the bot does not listen in yet.
  howToSend(command, bot): string {
    const verify = `Under Event Subscriptions, have Slack verify this address:\n  ${webhookUrl(bot, 'slack')}\n`;
    const send = `In the channel that Gangline should use, send these two:\n  /invite @Gangline\n  /gangline ${command}`;
    return sectionOf(bot).appToken ? send : verify + send;
  },
  listing: (channel): Answers => (isDirect(channel) ? {} : { channel_ids: [channel] }),
  async afterPairing(_line, _bot, { user, replyTo: { transport, conversation } }): Promise<Address> {
    // A slash command may come from a conversation between two people, where the bot cannot post.
    return { transport, conversation, fallbackUser: isDirect(conversation) ? user : undefined };
  },
};
