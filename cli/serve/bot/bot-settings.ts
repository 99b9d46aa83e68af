import { isDeepStrictEqual } from 'node:util';
import { loadBotConfig } from '../../../config/bot.ts';
import { configFile } from '../../../config/location.ts';
import type { BotConfig, ProjectLocation } from '../../../config/types.ts';
import { PLATFORMS } from '../../../transports/index.ts';
import type { ProcessOptions } from '../process-options.ts';
import { type Settings, watchSettings } from '../settings.ts';

function needsRestart(next: BotConfig, first: BotConfig): boolean {
  return !isDeepStrictEqual([next.redisUrl, next.server], [first.redisUrl, first.server]);
}

export async function watchBotSettings(
  location: ProjectLocation,
  { env, log, shutdown }: ProcessOptions,
): Promise<Settings<BotConfig>> {
  const file = configFile(location, 'bot.toml');
  const settings: Settings<BotConfig> = await watchSettings({
    ...{ file, log, shutdown },
    load: () => loadBotConfig(location, PLATFORMS, env),
    warningAbout: (next) =>
      needsRestart(next, first) ? `${file}: redis_url and [server] change only at a restart.` : undefined,
  });
  const first = settings.current();
  return settings;
}
