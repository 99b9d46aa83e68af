import { z } from 'zod';
import { AGENT_CLIS } from '../agent-clis.ts';
import { text, texts, webUrl } from './values.ts';

const viewers = texts.describe('People who may use only the commands that change nothing.');

const notify = z
  .enum(['everything', 'outcomes', 'attention'])
  .default('everything')
  .describe('Which notices are sent: all, only outcomes and what needs a person, or only what needs a person.');

const server = z.strictObject({
  host: text.default('127.0.0.1').describe('The address to listen on.'),
  port: z.number().int().min(0).max(65535).default(3001).describe('The port to listen on; 0 picks a free one.'),
  api_token: text.optional().describe('The bearer token of the HTTP API. Default: generated into the data folder.'),
});

const slack = z.strictObject({
  bot_token: text.describe('The Bot User OAuth Token (xoxb-…), under OAuth & Permissions in the Slack app.'),
  signing_secret: text
    .optional()
    .describe('Proves that a webhook came from Slack. Required unless there is an `app_token`.'),
  app_token: text.optional().describe('An app-level token (xapp-…), for Socket Mode, which needs no public URL.'),
  channel_ids: texts.describe('The channels that are listened to and notified.'),
  allowed_users: texts.describe('The ids of those who may act; "*" is everyone in the channels. Empty: nobody.'),
  viewers,
  notify,
  api_url: webUrl.default('https://slack.com/api/').describe("The address of Slack's Web API."),
});

const matrix = z.strictObject({
  homeserver: webUrl.describe("The URL of the bot's homeserver."),
  username: text.describe("The bot's user id, such as @bot:example.com."),
  password: z.string().min(1).optional().describe("The bot's password. Required unless there is an `access_token`."),
  access_token: text.optional().describe('An access token, instead of the password.'),
  room_ids: texts.describe('The rooms that are listened to and notified.'),
  allowed_users: texts.describe('The ids of those who may act. Empty: nobody.'),
  viewers,
  notify,
  ambient_rooms: texts.describe('Rooms where the bot need not be addressed.'),
});

const whatsapp = z.strictObject({
  provider: z.enum(['meta', 'twilio']).default('meta').describe('Who carries the messages.'),
  allowed_phones: texts.describe('The numbers or user ids that may act and are notified. Empty: nobody.'),
  viewers,
  notify,
  phone_number_id: text.optional().describe("Meta requires it: the id of the bot's phone number."),
  access_token: text.optional().describe('Meta requires it: a permanent access token.'),
  verify_token: text.optional().describe("Meta requires it: the token of the webhook's handshake."),
  app_secret: text.optional().describe('Meta requires it: proves that a webhook came from Meta.'),
  notification_template: text.default('pipeline_notification').describe('Meta: the approved template for notices.'),
  template_language: text.default('en_US').describe('Meta: the language that the template was approved in.'),
  api_version: text
    .regex(/^v\d+\.\d+$/, 'must be a version of the Graph API, such as "v25.0".')
    .default('v25.0')
    .describe('Meta: the version of the Graph API.'),
  account_sid: text.optional().describe('Twilio requires it: the account (AC…).'),
  auth_token: text.optional().describe('Twilio requires it: the auth token, which also signs webhooks.'),
  number: text.optional().describe("Twilio requires it: the bot's phone number."),
  content_sid: text.optional().describe('Twilio: the approved template for notices (HX…).'),
  api_url: webUrl.optional().describe("The provider's origin, without a path. Default: the provider's own."),
});

const account = z.strictObject({
  name: text.describe('What chat and reports call this account. Unique among accounts.'),
  cli: z.enum(AGENT_CLIS).optional().describe('The agent CLI that uses this account. Default: `"claude"`.'),
  oauth_token: text.optional().describe('A credential: a subscription token, from `claude setup-token`.'),
  api_key: text.optional().describe('A credential: an API key.'),
  auth_token: text.optional().describe('A credential: a bearer token for a compatible endpoint.'),
  api_key_helper: text.optional().describe('A credential: a command that prints an API key.'),
  config_dir: text.optional().describe("A credential: a folder that holds the agent CLI's own sign-in."),
  base_url: webUrl.optional().describe('A compatible endpoint.'),
  provider: z
    .enum(['anthropic', 'openrouter', 'zai', 'minimax', 'minimax-cn', 'ollama'])
    .optional()
    .describe('A preset for the endpoint.'),
  models: z
    .record(z.string(), text)
    .optional()
    .describe('The endpoint\'s own name for each model, as in `{ sonnet = "GLM-4.7" }`.'),
});

export const botSchema = z.strictObject({
  display_name: text.default('Gangline').describe('The name that the bot answers to.'),
  public_url: webUrl.optional().describe('The URL that platforms call and sign. Twilio works best with it.'),
  redis_url: text
    .refine((url) => /^rediss?:\/\//.test(url) && URL.canParse(url), 'must be a redis:// or rediss:// URL.')
    .optional()
    .describe('The `redis://` or `rediss://` URL of the Redis that holds all state. Default: a private Redis.'),
  history_size: z.number().int().min(0).default(20).describe('Turns remembered in each conversation.'),
  commands_per_minute: z
    .number()
    .int()
    .min(1)
    .default(600)
    .describe('The most chat commands from one person in a minute.'),
  server: server.prefault({}).describe('The HTTP server.'),
  slack: slack.optional().describe('The Slack transport.'),
  matrix: matrix.optional().describe('The Matrix transport.'),
  whatsapp: whatsapp.optional().describe('The WhatsApp transport.'),
  account: z
    .array(account)
    .default(() => [])
    .describe("Accounts with the model's provider, in order. With none, the agent CLI's own sign-in is used."),
});

export type BotFile = z.output<typeof botSchema>;
