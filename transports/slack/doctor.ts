import type { webApi } from '@slack/bolt';
import { silentLogger } from '../../src/infra/log.ts';
import { type CheckResult, failed, ok, warning } from '../../src/infra/setup/check-result.ts';
import { boltLogger, createClient } from './client.ts';
import type { SlackConfig } from './config.ts';
import { classifySlackError, isNotInChannel, refusalOf } from './failures.ts';
import { createFetch } from './fetch.ts';

function clientWith(config: SlackConfig, botToken: string): webApi.WebClient {
  return createClient({ ...config, botToken }, createFetch(new AbortController().signal), boltLogger(silentLogger));
}

async function checkChannel(client: webApi.WebClient, channel: string): Promise<CheckResult[]> {
  const fix = 'Invite it, or correct slack.channel_ids in bot.toml.';
  return client.conversations.history({ channel, limit: 1 }).then(
    () => [],
    // A private channel's history needs a scope that posting there does not, so other refusals prove nothing.
    (error: unknown) => (isNotInChannel(error) ? [warning(`Slack: the bot is not in ${channel}. ${fix}`)] : []),
  );
}

/** Slack returns an address to connect to, which is not used. */
async function checkSocket(config: SlackConfig): Promise<CheckResult[]> {
  if (!config.appToken) return [];
  const fix = 'Check slack.app_token in bot.toml: it needs the scope connections:write.';
  return clientWith(config, config.appToken)
    .apps.connections.open()
    .then(
      () => [],
      (error: unknown) => [failed(`Slack refuses Socket Mode (${refusalOf(error) ?? 'no answer'}). ${fix}`)],
    );
}

export async function checkSlack(config: SlackConfig): Promise<CheckResult[]> {
  const client = clientWith(config, config.botToken);
  const { team } = await client.auth.test().catch((error: unknown) => {
    const fix = refusalOf(error) ? '' : ' Check the network, and slack.api_url if you have set it.';
    throw new Error(classifySlackError(error).message + fix);
  });
  const others = await Promise.all([checkSocket(config), ...config.channelIds.map((id) => checkChannel(client, id))]);
  return [ok(`Slack takes the bot token${team ? ` for ${team}` : ''}.`), ...others.flat()];
}
