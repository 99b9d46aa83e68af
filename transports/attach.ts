import { isDeepStrictEqual } from 'node:util';
import type { BotConfig, NotifyLevel } from '../config/types.ts';
import type { Chat } from '../src/chat/chat.ts';
import type { Transport, TransportOptions } from '../src/chat/transport.ts';

/** The sections of bot.toml that describe a platform. */
type Section = {
  [Key in keyof BotConfig]-?: NonNullable<BotConfig[Key]> extends { notify: NotifyLevel } ? Key : never;
}[keyof BotConfig];

/** A transport reads these afresh for each message, so that an edit needs no restart. */
const LIVE_KEYS = new Set(['allowedUsers', 'allowedPhones', 'viewers', 'notify']);

type Options<Name extends Section> = TransportOptions<NonNullable<BotConfig[Name]>>;
type Load<Name extends Section> = () => Promise<(options: Options<Name>) => Transport | Promise<Transport>>;

/** Imported on demand: a platform's SDK costs start-up time and memory. */
const LOADERS: { [Name in Section]: Load<Name> } = {
  slack: async () => (await import('./slack/index.ts')).createSlack,
  matrix: async () => (await import('./matrix/index.ts')).createMatrix,
  whatsapp: async () => (await import('./whatsapp/index.ts')).createWhatsApp,
};

const SECTIONS = Object.keys(LOADERS) as Section[];

export function preloadTransports(config: BotConfig): Promise<unknown>[] {
  return SECTIONS.filter((name) => config[name]).map((name) => LOADERS[name]());
}

export interface Transports {
  /** Brings the transports in line with a changed bot.toml, touching only those whose section changed. */
  apply(config: BotConfig): Promise<void>;
}

interface Surroundings extends Omit<TransportOptions<unknown>, 'settings'> {
  chat: Pick<Chat, 'attach' | 'detach' | 'isAmbient'>;
}

function needsRestart(before: object, after: object): boolean {
  const fixed = (settings: object): object =>
    Object.fromEntries(Object.entries(settings).filter(([key]) => !LIVE_KEYS.has(key)));
  return !isDeepStrictEqual(fixed(before), fixed(after));
}

function follow<Name extends Section>(name: Name, { chat, db, dataDir, log }: Surroundings): Transports['apply'] {
  const load: Load<Name> = LOADERS[name];
  let current: { settings: ReturnType<Options<Name>['settings']> } | undefined;

  return async (config) => {
    const section = config[name];
    if (!section) {
      current = undefined;
      return chat.detach(name);
    }
    const settings = { ...section, displayName: config.displayName, publicUrl: config.publicUrl };
    if (current && !needsRestart(current.settings, settings)) {
      current.settings = settings;
      return;
    }
    const next = { settings };
    const create = await load();
    await chat.attach(await create({ settings: () => next.settings, db, dataDir, log, isAmbient: chat.isAmbient }));
    current = next;
  };
}

/** Attaches the transports that bot.toml configures. It does not wait for their platforms. */
export async function attachTransports(options: Surroundings & { config: BotConfig }): Promise<Transports> {
  const followers = SECTIONS.map((name) => follow(name, options));
  let previous: Promise<unknown> = Promise.resolve();

  async function apply(config: BotConfig): Promise<void> {
    const applied = previous.then(() => Promise.all(followers.map((follower) => follower(config))));
    previous = applied.catch(() => undefined);
    await applied;
  }

  await apply(options.config);
  return { apply };
}
