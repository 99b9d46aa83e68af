import type { Database } from '../../infra/redis/database.ts';
import { fingerprint } from '../../infra/text.ts';
import { toButton } from '../buttons/buttons.ts';
import type { Offers } from '../buttons/choice-store.ts';
import { type Delivery, type Transport, Undeliverable } from '../transport.ts';
import type { Letter, Part, TextPart } from './outbox-message.ts';

const KEEP_LIVE_SECS = 90 * 24 * 60 * 60;

export interface Errand<Carried extends Part = Part> {
  transport: Transport;
  letter: Letter;
  part: Carried;
  delivery: Delivery;
}

/** One part of a live message, as the platform has it. */
interface Posted {
  messageId?: string;
  shows: string;
}

/** Hands one part to its platform, and notes what later taps, replies and edits will need. */
export interface Courier {
  /** False for a live message that would change nothing. */
  isNeeded(errand: Errand): Promise<boolean>;
  deliver(errand: Errand): Promise<void>;
}

export function createCourier(db: Database, offers: Offers): Courier {
  const liveKey = ({ to, live, partsSent }: Letter): string =>
    db.key('live', to.transport, to.conversation, to.thread ?? '', live?.key ?? '', partsSent);
  const contentOf = (part: Part): string => fingerprint(JSON.stringify(part));

  async function posted(letter: Letter): Promise<Posted | undefined> {
    const json = await db.redis.get(liveKey(letter));
    return json ? JSON.parse(json) : undefined;
  }

  async function post({ transport, letter, part, delivery }: Errand<TextPart>): Promise<void> {
    const { to, question } = letter;
    const { numbered } = part;
    // Noted first: a message that may have arrived already makes a bare number ambiguous.
    if (numbered) await offers.keepChoices(to, { buttons: numbered, at: Date.now(), isShown: false });
    const triedAt = Date.now();
    const messageId = await transport.send(to, part.message, delivery);
    await Promise.all([
      numbered && offers.keepChoices(to, { buttons: numbered, at: triedAt, isShown: true }),
      messageId && (numbered || question) && offers.keepOffer(to, messageId, { buttons: numbered, question }),
    ]);
  }

  /** False if the message is gone, or can no longer be changed. */
  async function edit({ transport, letter, part, delivery }: Errand<TextPart>, messageId: string): Promise<boolean> {
    try {
      await transport.edit?.(letter.to, messageId, part.message, delivery);
      return true;
    } catch (error) {
      if (error instanceof Undeliverable) return false;
      throw error;
    }
  }

  async function showLive(errand: Errand<TextPart>): Promise<void> {
    const { transport, letter, part, delivery } = errand;
    let messageId = (await posted(letter))?.messageId;
    if (!(messageId && (await edit(errand, messageId)))) {
      if (letter.live?.editOnly) return;
      // Some platforms would take the edit's id, used again, for a repeat.
      messageId = await transport.send(letter.to, part.message, { ...delivery, id: `${delivery.id}-new` });
    }
    const now: Posted = { messageId, shows: contentOf(part) };
    await db.redis.set(liveKey(letter), JSON.stringify(now), 'EX', KEEP_LIVE_SECS);
  }

  return {
    async isNeeded({ letter, part }): Promise<boolean> {
      if (!letter.live) return true;
      const earlier = await posted(letter);
      return earlier ? earlier.shows !== contentOf(part) : !letter.live.editOnly;
    },
    async deliver({ transport, letter, part, delivery }): Promise<void> {
      if ('file' in part) return transport.sendFile?.(letter.to, part.file, delivery);
      if (part.buttons) await offers.keepButtons(part.buttons);
      const errand = { transport, letter, part, delivery: { ...delivery, buttons: part.buttons?.map(toButton) } };
      await (letter.live ? showLive(errand) : post(errand));
    },
  };
}
