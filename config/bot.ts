import { dirname } from 'node:path';
import { translateFlatKeys } from './flat-bot.ts';
import { configFile } from './location.ts';
import { brokenBotRules } from './schema/bot-rules.ts';
import { type BotFile, botSchema } from './schema/bot-schema.ts';
import { readSecrets, resolvePath } from './secrets.ts';
import { readToml, type Table } from './toml-file.ts';
import type { AccountConfig, BotConfig, MatrixConfig, ProjectLocation, SlackConfig, WhatsAppConfig } from './types.ts';
import { validate } from './validate.ts';

type Section<Name extends keyof BotFile> = NonNullable<BotFile[Name]>;

/** Reads the project's bot.toml. Without one there are no transports and no accounts. */
export async function loadBotConfig(location: ProjectLocation, env = process.env): Promise<BotConfig> {
  const file = configFile(location, 'bot.toml');
  return botConfigFrom(file, await readToml(file), env);
}

/** Only the accounts, so that a worker needs none of the chat secrets that the same file refers to. */
export async function loadAccounts(file: string, env: NodeJS.ProcessEnv): Promise<AccountConfig[]> {
  const { account = [] } = await readToml(file);
  return (await botConfigFrom(file, { account }, env)).accounts;
}

export async function botConfigFrom(file: string, written: Table, env: NodeJS.ProcessEnv): Promise<BotConfig> {
  const folder = dirname(file);
  const flat = translateFlatKeys(written);
  const { document, problems } = await readSecrets(flat.document, { env, folder });
  const bot = validate(botSchema, {
    file,
    document,
    problems: [...flat.problems, ...problems, ...brokenBotRules(document)],
    nameKey: flat.nameKey,
  });
  return {
    displayName: bot.display_name,
    publicUrl: bot.public_url?.replace(/\/$/, ''),
    redisUrl: bot.redis_url,
    commandsPerMinute: bot.commands_per_minute,
    historySize: bot.history_size,
    server: { host: bot.server.host, port: bot.server.port, apiToken: bot.server.api_token },
    slack: bot.slack && toSlack(bot.slack),
    matrix: bot.matrix && toMatrix(bot.matrix),
    whatsapp: bot.whatsapp && toWhatsApp(bot.whatsapp),
    accounts: bot.account.map((account) => toAccount(account, folder)),
  };
}

function toSlack(slack: Section<'slack'>): SlackConfig {
  return {
    notify: slack.notify,
    botToken: slack.bot_token,
    signingSecret: slack.signing_secret,
    appToken: slack.app_token,
    channelIds: slack.channel_ids,
    allowedUsers: slack.allowed_users,
    viewers: slack.viewers,
    apiUrl: slack.api_url.replace(/\/?$/, '/'),
  };
}

function toMatrix(matrix: Section<'matrix'>): MatrixConfig {
  return {
    notify: matrix.notify,
    homeserver: matrix.homeserver,
    username: matrix.username,
    password: matrix.password,
    accessToken: matrix.access_token,
    roomIds: matrix.room_ids,
    allowedUsers: matrix.allowed_users,
    viewers: matrix.viewers,
    ambientRooms: matrix.ambient_rooms,
  };
}

function toWhatsApp(section: Section<'whatsapp'>): WhatsAppConfig {
  // brokenBotRules has made sure of the keys that the chosen provider needs.
  const needed = section as Required<typeof section>;
  const people = { notify: section.notify, allowedPhones: section.allowed_phones, viewers: section.viewers };
  if (section.provider === 'twilio') {
    return {
      ...people,
      provider: 'twilio',
      apiUrl: section.api_url ?? 'https://api.twilio.com',
      accountSid: needed.account_sid,
      authToken: needed.auth_token,
      number: needed.number,
      contentSid: section.content_sid,
    };
  }
  return {
    ...people,
    provider: 'meta',
    apiUrl: section.api_url ?? 'https://graph.facebook.com',
    phoneNumberId: needed.phone_number_id,
    accessToken: needed.access_token,
    verifyToken: needed.verify_token,
    appSecret: needed.app_secret,
    notificationTemplate: section.notification_template,
    templateLanguage: section.template_language,
    apiVersion: section.api_version,
  };
}

function toAccount(account: Section<'account'>[number], folder: string): AccountConfig {
  return {
    name: account.name,
    cli: account.cli,
    oauthToken: account.oauth_token,
    apiKey: account.api_key,
    authToken: account.auth_token,
    apiKeyHelper: account.api_key_helper,
    configDir: account.config_dir && resolvePath(account.config_dir, folder),
    baseUrl: account.base_url,
    provider: account.provider,
    models: account.models,
  };
}
