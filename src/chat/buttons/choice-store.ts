import type { Database } from '../../infra/redis/database.ts';
import { fingerprint } from '../../infra/text.ts';
import type { Address } from '../address.ts';
import { type CommandButton, toButton } from './buttons.ts';

const KEEP_SECS = 90 * 24 * 60 * 60;
const RECENT_MS = 24 * 60 * 60 * 1000;
/**
 * An answered message stays a candidate for this long, so that a number sent twice does not choose from another
 * message.
 */
const ANSWER_SETTLES_MS = 60_000;

/**
 * What a reply to one of the bot's messages can be: the number of one of its choices, or the answer to its question.
 */
export interface Offer {
  buttons?: CommandButton[];
  question?: CommandButton;
}

/** Buttons that were sent to a conversation as a numbered list. */
export interface Choices {
  buttons: CommandButton[];
  at: number;
  /** False while the platform has not confirmed the message. */
  isShown: boolean;
  answeredAt?: number;
}

/** The choices that a number sent at `now` could be meant for, newest first. */
export function inPlay(all: Choices[], now: number): Choices[] {
  return all
    .filter(({ at }) => at > now - RECENT_MS)
    .sort((a, b) => b.at - a.at)
    .filter(({ answeredAt = now }, index) => index === 0 || answeredAt > now - ANSWER_SETTLES_MS);
}

/**
 * Stores the buttons and choices that the bot has sent, so that a press, a number or a reply can be understood later,
 * also after a restart.
 */
export interface ChoiceStore {
  keepButtons(buttons: CommandButton[]): Promise<void>;
  button(value: string): Promise<CommandButton | undefined>;
  keepOffer(to: Address, messageId: string, offer: Offer): Promise<void>;
  offer(to: Address, messageId: string): Promise<Offer | undefined>;
  keepChoices(to: Address, choices: Choices): Promise<void>;
  choices(to: Address): Promise<Choices[]>;
}

export function createChoiceStore(db: Database): ChoiceStore {
  const offerKey = (to: Address, id: string): string => db.key('offer', to.transport, to.conversation, id);
  const choicesKey = (to: Address): string => db.key('choices', to.transport, to.conversation);
  const fieldOf = ({ buttons }: Choices): string => fingerprint(JSON.stringify(buttons));

  async function write(key: string, value: unknown): Promise<void> {
    await db.redis.set(key, JSON.stringify(value), 'EX', KEEP_SECS);
  }

  async function read<Value>(key: string): Promise<Value | undefined> {
    const json = await db.redis.get(key);
    return json ? JSON.parse(json) : undefined;
  }

  async function choices(to: Address): Promise<Choices[]> {
    return (await db.redis.hvals(choicesKey(to))).map((json) => JSON.parse(json));
  }

  return {
    async keepButtons(buttons): Promise<void> {
      await Promise.all(buttons.map((button) => write(db.key('button', toButton(button).value), button)));
    },
    button: (value) => read(db.key('button', value)),
    keepOffer: (to, messageId, offer) => write(offerKey(to, messageId), offer),
    offer: (to, messageId) => read(offerKey(to, messageId)),
    async keepChoices(to, kept): Promise<void> {
      const old = (await choices(to)).filter(({ at }) => at < Date.now() - RECENT_MS);
      if (old.length > 0) await db.redis.hdel(choicesKey(to), ...old.map(fieldOf));
      await db.redis.hset(choicesKey(to), fieldOf(kept), JSON.stringify(kept));
    },
    choices,
  };
}
