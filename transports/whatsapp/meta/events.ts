import { z } from 'zod';
import { isSenderId } from '../people.ts';
import type { DeliveryOutcome, InboundMessage, WebhookEvents } from '../provider.ts';
import { nameOfType } from '../unreadable.ts';
import { metaFailure } from './errors.ts';

/** These are not commands, and an edit must not run a command again. */
const IGNORED_TYPES = new Set(['reaction', 'system', 'request_welcome', 'edit', 'revoke']);

/** Keeps only the valid items, so that one malformed update does not lose the rest of a batch. */
function each<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z
    .array(z.unknown())
    .catch([])
    .transform((items) => items.flatMap((value) => item.safeParse(value).data ?? []));
}

const messageSchema = z.object({
  id: z.string().min(1),
  timestamp: z.coerce.number(),
  type: z.string(),
  from: z.string().optional(),
  from_user_id: z.string().optional(),
  group_id: z.string().optional(),
  context: z.object({ id: z.string().optional() }).nullish(),
  text: z.object({ body: z.string() }).optional(),
  /** A quick reply of a template. */
  button: z.object({ text: z.string() }).optional(),
  interactive: z.object({ button_reply: z.object({ id: z.string() }).optional() }).optional(),
});

const statusSchema = z.object({
  status: z.enum(['delivered', 'read', 'failed']),
  biz_opaque_callback_data: z.string(),
  errors: each(z.object({ code: z.number() })),
});

const changeSchema = z.object({
  field: z.literal('messages'),
  value: z.object({
    metadata: z.object({ phone_number_id: z.string(), display_phone_number: z.string().optional() }),
    messages: each(messageSchema),
    statuses: each(statusSchema),
  }),
});

const deliverySchema = z.object({ entry: each(z.object({ changes: each(changeSchema) })) });

function toInbound(message: z.infer<typeof messageSchema>): InboundMessage & { writtenAt: number } {
  const ids = [message.from, message.from_user_id].map((id = '') => id.replace(/^\d+$/, '+$&'));
  const text = message.text?.body ?? message.button?.text;
  const pressed = message.interactive?.button_reply?.id;
  return {
    id: message.id,
    senderIds: ids.filter(isSenderId),
    writtenAt: message.timestamp * 1000,
    text: text ?? '',
    pressed,
    inReplyTo: message.context?.id,
    unreadable: text === undefined && !pressed ? nameOfType(message.type) : undefined,
  };
}

function toOutcome({ status, biz_opaque_callback_data: ref, errors }: z.infer<typeof statusSchema>): DeliveryOutcome {
  return status === 'failed' ? { ref, failure: metaFailure({ code: errors[0]?.code }) } : { ref };
}

/** One app's webhook gets the events of all its numbers. Only this number's count. */
export function eventsIn(payload: unknown, phoneNumberId: string): WebhookEvents {
  const values = (deliverySchema.safeParse(payload).data?.entry ?? [])
    .flatMap(({ changes }) => changes.map(({ value }) => value))
    .filter(({ metadata }) => metadata.phone_number_id === phoneNumberId);
  const messages = values
    .flatMap(({ messages, metadata }) => messages.filter(({ from }) => !from || from !== metadata.display_phone_number))
    .filter(({ type, group_id }) => !IGNORED_TYPES.has(type) && !group_id)
    .map(toInbound);
  return {
    messages: messages.sort((one, other) => one.writtenAt - other.writtenAt),
    outcomes: values.flatMap(({ statuses }) => statuses.map(toOutcome)),
  };
}
