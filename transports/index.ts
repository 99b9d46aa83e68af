import { isDeepStrictEqual } from 'node:util';
import type { BotConfig } from '../config/types.ts';
import type { Chat } from '../src/chat/chat.ts';
import type { Transport } from '../src/chat/transport.ts';
import type { Logger } from '../src/log.ts';

const SECTIONS = ['slack', 'matrix', 'whatsapp'] as const;
type Section = (typeof SECTIONS)[number];

/** A transport reads these afresh for each message, so that an edit needs no restart. */
const LIVE_KEYS = new Set(['allowedUsers', 'allowedPhones', 'viewers']);

type Settings<Name extends Section> = NonNullable<BotConfig[Name]> & Pick<BotConfig, 'displayName'>;
type Load<Name extends Section> = (settings: () => Settings<Name>, log: Logger) => Promise<Transport>;

/** Imported on demand: a platform's SDK costs start-up time and memory. */
const LOADERS: { [Name in Section]?: Load<Name> } = {
  slack: async (settings, log) => (await import('./slack/index.ts')).createSlack(settings, log),
};

export interface Transports {
  /** Brings the transports in line with a changed bot.toml, touching only those whose section changed. */
  apply(config: BotConfig): Promise<void>;
}

type Attacher = Pick<Chat, 'attach' | 'detach'>;

function needsRestart(before: object, after: object): boolean {
  const fixed = (settings: object): object =>
    Object.fromEntries(Object.entries(settings).filter(([key]) => !LIVE_KEYS.has(key)));
  return !isDeepStrictEqual(fixed(before), fixed(after));
}

function follow<Name extends Section>(name: Name, chat: Attacher, log: Logger): Transports['apply'] {
  const load: Load<Name> | undefined = LOADERS[name];
  let current: { settings: Settings<Name> } | undefined;

  return async (config) => {
    const section = config[name];
    if (!section) {
      current = undefined;
      return chat.detach(name);
    }
    const settings = { ...section, displayName: config.displayName };
    if (current && !(load && needsRestart(current.settings, settings))) {
      current.settings = settings;
      return;
    }
    const next = { settings };
    if (load) await chat.attach(await load(() => next.settings, log));
    else log.warn(`bot.toml has a [${name}] section, but that transport is not available yet. It is ignored.`);
    current = next;
  };
}

/** Attaches the transports that bot.toml configures. It does not wait for their platforms. */
export async function attachTransports(options: {
  chat: Attacher;
  log: Logger;
  config: BotConfig;
}): Promise<Transports> {
  const followers = SECTIONS.map((name) => follow(name, options.chat, options.log));
  let previous: Promise<unknown> = Promise.resolve();

  async function apply(config: BotConfig): Promise<void> {
    const applied = previous.then(() => Promise.all(followers.map((follower) => follower(config))));
    previous = applied.catch(() => undefined);
    await applied;
  }

  await apply(options.config);
  return { apply };
}
