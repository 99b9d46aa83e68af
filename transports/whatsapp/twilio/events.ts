import { parse } from 'node:querystring';
import { z } from 'zod';
import type { WebhookRequest } from '../../../src/chat/transport.ts';
import { isSenderId, keyOf } from '../people.ts';
import type { DeliveryOutcome, InboundMessage, WebhookEvents } from '../provider.ts';
import { nameOfType } from '../unreadable.ts';
import { failureIn, isDelivered } from './errors.ts';

/** Without this prefix it is an SMS, whose sender anyone can forge. */
const address = z
  .string()
  .startsWith('whatsapp:')
  .transform((text) => text.slice('whatsapp:'.length));

const messageSchema = z.object({
  /** Twilio signs fields without separators, so a replay could move text into the id. This fixed shape prevents that. */
  MessageSid: z.string().regex(/^[A-Z]{2}[0-9a-f]{32}$/i),
  SmsStatus: z.literal('received').optional(),
  From: address,
  To: address,
  ExternalUserId: z.string().default(''),
  Body: z.string().default(''),
  MessageType: z.string().optional(),
  NumMedia: z.coerce.number().default(0),
  MediaContentType0: z.string().default(''),
  Latitude: z.string().optional(),
  OriginalRepliedMessageSid: z.string().optional(),
});

const statusSchema = z.object({ MessageStatus: z.string(), ErrorCode: z.string().optional() });

type MessageFields = z.infer<typeof messageSchema>;

function unreadableIn({ Body, MessageType, NumMedia, MediaContentType0, Latitude }: MessageFields): string | undefined {
  if (Latitude) return nameOfType('location');
  if (NumMedia === 0 && Body) return undefined;
  return nameOfType(MessageType ?? MediaContentType0.replace(/\/.*/, ''));
}

function toInbound(fields: MessageFields): InboundMessage {
  const ids = [fields.From, fields.ExternalUserId.replace(/^whatsapp:/, '')];
  const unreadable = unreadableIn(fields);
  return {
    id: fields.MessageSid,
    senderIds: ids.filter(isSenderId),
    text: unreadable ? '' : fields.Body,
    inReplyTo: fields.OriginalRepliedMessageSid || undefined,
    unreadable,
  };
}

function messagesIn(form: unknown, number: string): Omit<WebhookEvents, 'outcomes'> {
  const fields = messageSchema.safeParse(form).data;
  if (!fields || fields.MessageType === 'reaction' || keyOf(fields.From) === keyOf(number)) return { messages: [] };
  if (keyOf(fields.To) === keyOf(number)) return { messages: [toInbound(fields)] };
  return {
    messages: [],
    trouble: `Ignored a WhatsApp message to ${fields.To}, which is not whatsapp.number in bot.toml.`,
  };
}

function outcomesIn(form: unknown, ref: string): DeliveryOutcome[] {
  const fields = statusSchema.safeParse(form).data;
  const failure = failureIn(fields?.MessageStatus, fields?.ErrorCode);
  return failure || isDelivered(fields?.MessageStatus) ? [{ ref, failure }] : [];
}

/** A status callback has a `ref` in its URL, and an incoming message has none. */
export function eventsIn({ url, body }: WebhookRequest, number: string): WebhookEvents {
  const form = parse(body.toString());
  const ref = new URL(url, 'http://localhost').searchParams.get('ref');
  return ref ? { messages: [], outcomes: outcomesIn(form, ref) } : { ...messagesIn(form, number), outcomes: [] };
}
