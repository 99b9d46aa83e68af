import type { Value } from '../../config/toml-edit.ts';
import type { BotConfig } from '../../config/types.ts';
import type { Address } from '../../src/chat/address.ts';
import type { Incoming, Receive, Transport } from '../../src/chat/transport.ts';
import type { Database } from '../../src/redis/database.ts';
import type { Verdict } from '../doctor/finding.ts';
import type { Ask, TextQuestion } from '../init/dialog.ts';

export type PlatformName = 'slack' | 'matrix' | 'whatsapp';

/** Keys of a platform's section, and `public_url`. */
export type Answers = Record<string, Value>;

export interface Interview extends Ask {
  /** So far, with those that flags gave. */
  answers: Answers;
  /** Asks for a key, unless it has a value. */
  need(key: string, question: string, options?: TextQuestion): Promise<void>;
}

/** A platform's transport, running without the rest of the service. */
export interface Line {
  db: Database;
  dataDir: string;
  transport(): Transport;
  /** `listener` sees each message first, and keeps those that it gives an answer for. */
  listen(listener: (incoming: Incoming) => Awaited<ReturnType<Receive>> | undefined): void;
  /** Resolves once the transport is up with these settings. */
  apply(bot: BotConfig): Promise<void>;
  /** What `look` first finds; undefined if the time runs out. Rejects on Ctrl-C. */
  until<Found>(look: () => Found | undefined | false, withinMs: number): Promise<Found | undefined>;
}

/** What `init` and `doctor` need to know of a chat platform. Each `bot` has that platform's section. */
export interface Platform {
  name: PlatformName;
  /** The key of its allow-list. */
  peopleKey: string;
  /** Who is allowed, and the conversations where the bot may speak first at no charge. */
  lists(bot: BotConfig): { people: string[]; places: string[] };
  /** Tries the credentials, without sending or taking a message. Rejects, with the fix, if they are refused. */
  probe(bot: BotConfig): Promise<Verdict[]>;
  interview(interview: Interview): Promise<void>;
  /** Gets the bot to where it can be written to. `ask` is there if it may look for a new place. */
  enter?(line: Line, bot: BotConfig, ask: Ask | undefined): Promise<void>;
  howToSend(command: string, bot: BotConfig): string;
  /** What makes the bot listen in the conversation that the owner wrote from. */
  listing?(conversation: string): Answers;
  /** Makes it possible to answer the owner, and says where. By default that is where they wrote. */
  afterPairing?(line: Line, bot: BotConfig, sender: Pick<Incoming, 'user' | 'replyTo'>): Promise<Address>;
}

export const SECRET: TextQuestion = { isSecret: true };
export const ABOUT_SECRETS =
  'Secrets go into bot.toml, which git ignores. To keep one out of it, type env:NAME or file:PATH.';

export function askPublicUrl({ need }: Interview): Promise<void> {
  return need('public_url', "The public HTTPS address that leads to the service's port", {
    example: 'https://bot.example.com',
  });
}

export function webhookUrl({ publicUrl = 'https://YOUR-ADDRESS' }: BotConfig, name: PlatformName): string {
  return `${publicUrl}/webhook/${name}`;
}
