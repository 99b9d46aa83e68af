import { isDeepStrictEqual } from 'node:util';
import type { BotConfig } from '../config/types.ts';
import type { Chat } from '../src/chat/chat.ts';
import type { TransportOptions } from '../src/chat/transport.ts';
import { type Platform, settingsOf } from './platform.ts';
import type { PlatformSettings } from './setup.ts';

export function preloadTransports(platforms: Platform[], config: BotConfig): Promise<unknown>[] {
  return platforms.filter(({ name }) => config.platforms[name]).map((platform) => platform.loadTransport());
}

export interface Transports {
  /** Applies a changed bot.toml, touching only the transports whose section changed. */
  apply(config: BotConfig): Promise<void>;
}

interface AttachOptions extends Omit<TransportOptions<unknown>, 'settings'> {
  config: BotConfig;
  chat: Pick<Chat, 'attach' | 'detach' | 'isAmbient'>;
}

function needsRestart({ liveKeys }: Platform, before: PlatformSettings, after: PlatformSettings): boolean {
  const fixed = (settings: PlatformSettings): object =>
    Object.fromEntries(Object.entries(settings).filter(([key]) => !liveKeys.some((live) => live === key)));
  return !isDeepStrictEqual(fixed(before), fixed(after));
}

/** Returns the function that attaches, updates, restarts or detaches one platform's transport to match a config. */
function createUpdater(platform: Platform, { chat, db, dataDir, log }: AttachOptions): Transports['apply'] {
  let current: { settings: PlatformSettings } | undefined;

  return async (config) => {
    const settings = settingsOf(platform, config);
    if (!settings) {
      current = undefined;
      return chat.detach(platform.name);
    }
    if (current && !needsRestart(platform, current.settings, settings)) {
      current.settings = settings;
      return;
    }
    const next = { settings };
    const create = await platform.loadTransport();
    await chat.attach(await create({ settings: () => next.settings, db, dataDir, log, isAmbient: chat.isAmbient }));
    current = next;
  };
}

/** Attaches the transports that bot.toml configures. It does not wait for their platforms. */
export async function attachTransports(platforms: Platform[], options: AttachOptions): Promise<Transports> {
  const updaters = platforms.map((platform) => createUpdater(platform, options));
  let previous: Promise<unknown> = Promise.resolve();

  async function apply(config: BotConfig): Promise<void> {
    const applied = previous.then(() => Promise.all(updaters.map((update) => update(config))));
    previous = applied.catch(() => undefined);
    await applied;
  }

  await apply(options.config);
  return { apply };
}
