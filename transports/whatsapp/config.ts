import { z } from 'zod';
import type { ConfigProblem } from '../../config/config-error.ts';
import {
  missing,
  type NotifyLevel,
  notify,
  type PlatformSection,
  viewers,
} from '../../config/schema/platform-section.ts';
import { text, texts, webUrl } from '../../config/schema/values.ts';
import type { TomlTable } from '../../config/toml-file.ts';

export type WhatsAppConfig = { notify: NotifyLevel; allowedPhones: string[]; viewers: string[]; apiUrl: string } & (
  | {
      provider: 'meta';
      phoneNumberId: string;
      accessToken: string;
      verifyToken: string;
      appSecret: string;
      notificationTemplate: string;
      templateLanguage: string;
      apiVersion: string;
    }
  | { provider: 'twilio'; accountSid: string; authToken: string; number: string; contentSid?: string }
);

export const PROVIDER_TITLES = { meta: "Meta's Cloud API", twilio: 'Twilio' };

const schema = z.strictObject({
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

/** The keys that each provider needs, with where to find them. */
const WHATSAPP_NEEDS: Record<string, Record<string, string>> = {
  meta: {
    phone_number_id: "Meta shows it under the app's WhatsApp API Setup.",
    access_token: "Use a system user's permanent token.",
    verify_token: "Make one up, and give the same to Meta with the webhook's URL.",
    app_secret: "Without it anyone could forge a webhook. Meta shows it under the app's Basic settings.",
  },
  twilio: {
    account_sid: "Twilio's console shows it.",
    auth_token: "Without it anyone could forge a webhook. Twilio's console shows it.",
    number: 'It is the number that the bot sends from.',
  },
};

function brokenRules(whatsapp: TomlTable): ConfigProblem[] {
  if (!('provider' in whatsapp) && 'account_sid' in whatsapp) {
    return [missing('whatsapp', 'provider', 'For these keys it is "twilio".')];
  }
  return Object.entries(WHATSAPP_NEEDS[String(whatsapp.provider ?? 'meta')] ?? {})
    .filter(([key]) => !(key in whatsapp))
    .map(([key, hint]) => missing('whatsapp', key, hint));
}

function toConfig(section: z.output<typeof schema>): WhatsAppConfig {
  // brokenRules has made sure of the keys that the chosen provider needs.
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

export const whatsappSection: PlatformSection<WhatsAppConfig, z.output<typeof schema>> = {
  name: 'whatsapp',
  schema,
  envKeys: ['phone_number_id', 'account_sid', 'content_sid'],
  brokenRules,
  toConfig,
};
