import type { Database } from '../../infra/redis/database.ts';
import { getJson } from '../../infra/redis/stored-json.ts';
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
export interface ExpectedReply {
  buttons?: CommandButton[];
  question?: CommandButton;
}

/** Buttons that were sent to a conversation as a numbered list. */
export interface NumberedChoices {
  buttons: CommandButton[];
  at: number;
  /** False while the platform has not confirmed the message. */
  isShown: boolean;
  answeredAt?: number;
}

/** The choices that a number sent at `now` could be meant for, newest first. */
export function openChoices(all: NumberedChoices[], now: number): NumberedChoices[] {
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
  saveButtons(buttons: CommandButton[]): Promise<void>;
  button(value: string): Promise<CommandButton | undefined>;
  saveExpectedReply(to: Address, messageId: string, expectedReply: ExpectedReply): Promise<void>;
  expectedReply(to: Address, messageId: string): Promise<ExpectedReply | undefined>;
  saveChoices(to: Address, choices: NumberedChoices): Promise<void>;
  choices(to: Address): Promise<NumberedChoices[]>;
}

export function createChoiceStore(db: Database): ChoiceStore {
  const expectedReplyKey = (to: Address, id: string): string => db.key('offer', to.transport, to.conversation, id);
  const choicesKey = (to: Address): string => db.key('choices', to.transport, to.conversation);
  const fieldOf = ({ buttons }: NumberedChoices): string => fingerprint(JSON.stringify(buttons));

  async function write(key: string, value: unknown): Promise<void> {
    await db.redis.set(key, JSON.stringify(value), 'EX', KEEP_SECS);
  }

  async function choices(to: Address): Promise<NumberedChoices[]> {
    return (await db.redis.hvals(choicesKey(to))).map((json) => JSON.parse(json));
  }

  return {
    async saveButtons(buttons): Promise<void> {
      await Promise.all(buttons.map((button) => write(db.key('button', toButton(button).value), button)));
    },
    button: (value) => getJson(db.redis, db.key('button', value)),
    saveExpectedReply: (to, messageId, expectedReply) => write(expectedReplyKey(to, messageId), expectedReply),
    expectedReply: (to, messageId) => getJson(db.redis, expectedReplyKey(to, messageId)),
    async saveChoices(to, kept): Promise<void> {
      const old = (await choices(to)).filter(({ at }) => at < Date.now() - RECENT_MS);
      if (old.length > 0) await db.redis.hdel(choicesKey(to), ...old.map(fieldOf));
      await db.redis.hset(choicesKey(to), fieldOf(kept), JSON.stringify(kept));
    },
    choices,
  };
}
