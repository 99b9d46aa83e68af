import type { Database } from '../../infra/redis/database.ts';
import { getJson } from '../../infra/redis/stored-json.ts';
import { fingerprint } from '../../infra/text.ts';
import { toButton } from '../buttons/buttons.ts';
import type { ChoiceStore } from '../buttons/choice-store.ts';
import { type Delivery, type Transport, Undeliverable } from '../transport.ts';
import type { MessagePart, OutboxMessage, TextPart } from './outbox-message.ts';

const KEEP_LIVE_SECS = 90 * 24 * 60 * 60;

export interface SendRequest<Part extends MessagePart = MessagePart> {
  transport: Transport;
  queued: OutboxMessage;
  part: Part;
  delivery: Delivery;
}

/** What was last sent for one part of a live message. */
interface PostedLivePart {
  messageId?: string;
  shows: string;
}

/** Sends one part to its platform, and stores what later presses, replies and edits will need. */
export interface MessageSender {
  /** False for a live message that would change nothing. */
  isNeeded(request: SendRequest): Promise<boolean>;
  deliver(request: SendRequest): Promise<void>;
}

export function createMessageSender(db: Database, choiceStore: ChoiceStore): MessageSender {
  const liveKey = ({ to, live, partsSent }: OutboxMessage): string =>
    db.key('live', to.transport, to.conversation, to.thread ?? '', live?.key ?? '', partsSent);
  const contentOf = (part: MessagePart): string => fingerprint(JSON.stringify(part));
  const posted = (queued: OutboxMessage): Promise<PostedLivePart | undefined> => getJson(db.redis, liveKey(queued));

  async function post({ transport, queued, part, delivery }: SendRequest<TextPart>): Promise<void> {
    const { to, question } = queued;
    const { numbered } = part;
    // Stored before sending: even a message that only may have arrived makes a bare number ambiguous.
    if (numbered) await choiceStore.saveChoices(to, { buttons: numbered, at: Date.now(), isShown: false });
    const triedAt = Date.now();
    const messageId = await transport.send(to, part.message, delivery);
    await Promise.all([
      numbered && choiceStore.saveChoices(to, { buttons: numbered, at: triedAt, isShown: true }),
      messageId &&
        (numbered || question) &&
        choiceStore.saveExpectedReply(to, messageId, { buttons: numbered, question }),
    ]);
  }

  /** False if the message is gone, or can no longer be changed. */
  async function edit(
    { transport, queued, part, delivery }: SendRequest<TextPart>,
    messageId: string,
  ): Promise<boolean> {
    try {
      await transport.edit?.(queued.to, messageId, part.message, delivery);
      return true;
    } catch (error) {
      if (error instanceof Undeliverable) return false;
      throw error;
    }
  }

  async function showLive(request: SendRequest<TextPart>): Promise<void> {
    const { transport, queued, part, delivery } = request;
    let messageId = (await posted(queued))?.messageId;
    if (!(messageId && (await edit(request, messageId)))) {
      if (queued.live?.editOnly) return;
      // A different id from the failed edit's, which some platforms would drop as a repeat.
      messageId = await transport.send(queued.to, part.message, { ...delivery, id: `${delivery.id}-new` });
    }
    const now: PostedLivePart = { messageId, shows: contentOf(part) };
    await db.redis.set(liveKey(queued), JSON.stringify(now), 'EX', KEEP_LIVE_SECS);
  }

  return {
    async isNeeded({ queued, part }): Promise<boolean> {
      if (!queued.live) return true;
      const earlier = await posted(queued);
      return earlier ? earlier.shows !== contentOf(part) : !queued.live.editOnly;
    },
    async deliver({ transport, queued, part, delivery }): Promise<void> {
      if ('file' in part) return transport.sendFile?.(queued.to, part.file, delivery);
      if (part.buttons) await choiceStore.saveButtons(part.buttons);
      const request = { transport, queued, part, delivery: { ...delivery, buttons: part.buttons?.map(toButton) } };
      await (queued.live ? showLive(request) : post(request));
    },
  };
}
