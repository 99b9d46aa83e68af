import { randomBytes } from 'node:crypto';
import type { BotConfig, WhatsAppConfig } from '../../config/types.ts';
import type { Address } from '../../src/chat/address.ts';
import { instant } from '../../transports/whatsapp/clock.ts';
import { Failure } from '../../transports/whatsapp/failure.ts';
import { createMeta } from '../../transports/whatsapp/meta/provider.ts';
import { findPeople, listTrouble } from '../../transports/whatsapp/people.ts';
import { createStore } from '../../transports/whatsapp/store.ts';
import { createTwilio } from '../../transports/whatsapp/twilio/provider.ts';
import { failed, ok, type Verdict, warning } from '../doctor/finding.ts';
import { ABOUT_SECRETS, askPublicUrl, type Interview, type Platform, SECRET, webhookUrl } from './platform.ts';

const PROVIDERS = { meta: "Meta's Cloud API", twilio: 'Twilio' };

const sectionOf = (bot: BotConfig): WhatsAppConfig => bot.whatsapp as WhatsAppConfig;

async function probe(bot: BotConfig): Promise<Verdict[]> {
  const config = sectionOf(bot);
  const { signal } = new AbortController();
  const provider =
    config.provider === 'meta' ? createMeta(config, signal) : createTwilio(config, () => bot.publicUrl, signal);
  const credentials = await provider.probe().then(
    () => ok(`${PROVIDERS[config.provider]} takes the credentials.`),
    (error: unknown) => {
      if (!(error instanceof Failure) || error.kind === 'account') throw error;
      if (error.kind !== 'refused') return failed(`${error.message} Check the network, and try again.`);
      // A token may be allowed to send and not to read.
      return warning('WhatsApp: the token may not read its account. Send `status` to see whether it can send.');
    },
  );
  const listing = listTrouble(config);
  const advice = provider.advice().map((text) => warning(`WhatsApp: ${text}`));
  return [credentials, ...(listing ? [failed(listing)] : []), ...advice];
}

async function interview(talk: Interview): Promise<void> {
  const { answers, need } = talk;
  answers.provider ??= await talk.pick('Who carries the messages?', PROVIDERS);
  talk.instruct(`WhatsApp charges for messages. docs/whatsapp.md has its terms, and each step.\n${ABOUT_SECRETS}`);
  if (answers.provider === 'twilio') {
    await need('account_sid', 'The account SID', { example: 'AC…' });
    await need('auth_token', 'The auth token', SECRET);
    await need('number', "The bot's number", { example: '+14155238886' });
  } else {
    await need('phone_number_id', 'The phone number ID (under WhatsApp, API Setup)');
    await need('access_token', "A system user's access token", SECRET);
    await need('app_secret', 'The app secret (under App settings, Basic)', SECRET);
    answers.verify_token ??= randomBytes(16).toString('hex');
  }
  await askPublicUrl(talk);
}

function howToSend(command: string, bot: BotConfig): string {
  const config = sectionOf(bot);
  const url = webhookUrl(bot, 'whatsapp');
  const webhook =
    config.provider === 'meta'
      ? `Under WhatsApp, Configuration, subscribe to "messages" with this callback URL and verify token:\n  ${url}\n  ${config.verifyToken}`
      : `In Twilio's console, set the webhook for incoming messages to:\n  ${url}#rc=3&rp=all`;
  return `${webhook}\nThen send this to the bot's number from your phone:\n  ${command}`;
}

export const whatsapp: Platform = {
  name: 'whatsapp',
  peopleKey: 'allowed_phones',
  // The bot can begin a conversation only with a template, which is charged for.
  lists: (bot) => ({ people: sectionOf(bot).allowedPhones, places: [] }),
  probe,
  interview,
  howToSend,
  // The code opened the 24-hour window, but nothing is recorded of a stranger, which the owner then still was.
  async afterPairing({ db }, bot, { user, replyTo }): Promise<Address> {
    const conversation = findPeople(sectionOf(bot), [user])[0]?.key ?? user;
    await createStore(db).advance(conversation, { wrote: Date.now(), heard: instant() }, user);
    return { transport: replyTo.transport, conversation };
  },
};
