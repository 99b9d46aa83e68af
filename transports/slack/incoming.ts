import { z } from 'zod';
import { commandIn } from '../../src/chat/inbox/addressing.ts';
import type { Incoming } from '../../src/chat/transport.ts';
import { isDirect, isListenedTo, SLACK, type SlackSettings } from './settings.ts';
import { escapeText, unescapeText } from './text.ts';

const SLACKBOT = 'USLACKBOT';

/** Only a person's new message passes: edits, joins and bots' posts have other subtypes or a `bot_id`. */
const messageEnvelope = z.object({
  authorizations: z.array(z.object({ user_id: z.string().nullish(), is_bot: z.boolean().nullish() })).optional(),
  event: z.object({
    type: z.enum(['message', 'app_mention']),
    subtype: z.enum(['file_share', 'thread_broadcast']).nullish(),
    bot_id: z.null().optional(),
    edited: z.null().optional(),
    user: z.string(),
    channel: z.string(),
    text: z.string().default(''),
    ts: z.string(),
    thread_ts: z.string().optional(),
    parent_user_id: z.string().optional(),
  }),
});

const slashCommand = z.object({
  command: z.string(),
  text: z.string().default(''),
  user_id: z.string().min(1),
  channel_id: z.string().min(1),
  trigger_id: z.string().min(1),
  response_url: z.url({ protocol: /^https?$/ }).optional(),
});

/** The command in an event, if a person wrote it where the bot listens. `overheard` if it does not address the bot. */
export function fromEvent(body: unknown, settings: SlackSettings, knownBotUser?: string): Incoming | undefined {
  const envelope = messageEnvelope.safeParse(body).data;
  if (!envelope) return undefined;
  const { user, channel, ts, ...event } = envelope.event;
  const botUser = knownBotUser ?? envelope.authorizations?.find(({ is_bot }) => is_bot)?.user_id;
  if (user === botUser || user === SLACKBOT || !isListenedTo(settings, channel)) return undefined;

  const repliesToBot = event.parent_user_id !== undefined && event.parent_user_id === botUser;
  const mention = botUser && event.text.match(/<@[^<>]+>/g)?.find((found) => found.split(/[@|>]/)[1] === botUser);
  const read = (implied: boolean): string | undefined =>
    commandIn(event.text, {
      displayName: escapeText(settings.displayName),
      mentions: mention ? [mention] : [],
      implied,
    });
  const addressed = read(event.type === 'app_mention' || isDirect(channel) || repliesToBot);
  const command = addressed ?? read(true);
  // A mention comes as two events with different event ids, so the id is made from the channel and the timestamp.
  const id = `${SLACK}:${channel}:${ts}`;
  const replyTo = { transport: SLACK, conversation: channel, thread: event.thread_ts };
  const isBareFile = event.subtype === 'file_share' && isDirect(channel);
  if (command === undefined) return isBareFile ? { id, text: '', user, replyTo, unreadable: 'file' } : undefined;
  const inReplyTo = repliesToBot ? event.thread_ts : undefined;
  return { id, text: unescapeText(command), user, replyTo, inReplyTo, overheard: addressed === undefined };
}

/** `/gangline-status 4` and `/huskies-status 4` mean `/gangline status 4`. An app may name its main command freely. */
export function fromSlashCommand(body: unknown): Incoming {
  const form = slashCommand.parse(body);
  const verb = /^\/(?:gangline|huskies|storkit)-(.+)$/i.exec(form.command)?.[1] ?? '';
  return {
    id: `${SLACK}:${form.trigger_id}`,
    text: `${verb} ${unescapeText(form.text)}`.trim() || 'help',
    user: form.user_id,
    replyTo: {
      transport: SLACK,
      conversation: form.channel_id,
      private: { user: form.user_id, responseUrl: form.response_url },
    },
  };
}
