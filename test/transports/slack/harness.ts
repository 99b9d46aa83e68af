import { onTestFinished } from 'vitest';
import type { BotConfig } from '../../../config/types.ts';
import type { RunCommand } from '../../../src/chat/command.ts';
import type { Database } from '../../../src/infra/redis/database.ts';
import { attachTransports } from '../../../transports/attach.ts';
import { PLATFORMS } from '../../../transports/index.ts';
import type { SlackConfig } from '../../../transports/slack/config.ts';
import { serveChat } from '../../server/http/harness.ts';
import { APP_TOKEN, type Slack, startSlack } from '../../support/slack.ts';

export function botConfig({ config }: Slack, changes: Partial<SlackConfig> = {}): BotConfig {
  return {
    displayName: 'Gangline 🐕',
    historySize: 20,
    server: { host: '127.0.0.1', port: 0 },
    accounts: [],
    platforms: {
      slack: {
        notify: 'everything',
        botToken: config.bot_token,
        signingSecret: config.signing_secret,
        channelIds: config.channel_ids,
        allowedUsers: config.allowed_users,
        viewers: config.viewers,
        apiUrl: config.api_url,
        ...changes,
      },
    },
  };
}

export const SOCKET_MODE = { signingSecret: undefined, appToken: APP_TOKEN };

export async function newSlack() {
  const slack = await startSlack();
  onTestFinished(() => slack.close());
  return slack;
}

/** The real chat, HTTP server and Slack SDK, talking to the double. */
export async function serveSlack(
  db: Database,
  options: { slack?: Slack; run?: RunCommand; config?: Partial<SlackConfig> } = {},
) {
  const slack = options.slack ?? (await newSlack());
  const service = await serveChat(db, options.run);
  const transports = await attachTransports(PLATFORMS, {
    ...service,
    db,
    dataDir: '',
    config: botConfig(slack, options.config),
  });
  return { ...service, slack, transports };
}
