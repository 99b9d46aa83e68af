import type { Platform, PlatformName } from './platform.ts';

/** Imported on demand, since each brings its platform's SDK. */
const PLATFORMS: Record<PlatformName, { title: string; load(): Promise<Platform> }> = {
  slack: { title: 'Slack', load: async () => (await import('./slack.ts')).slack },
  matrix: { title: 'Matrix', load: async () => (await import('./matrix.ts')).matrix },
  whatsapp: { title: 'WhatsApp', load: async () => (await import('./whatsapp.ts')).whatsapp },
};

export type { PlatformName };
export const PLATFORM_NAMES = Object.keys(PLATFORMS) as PlatformName[];

export const titleOf = (name: PlatformName): string => PLATFORMS[name].title;
export const loadPlatform = (name: PlatformName): Promise<Platform> => PLATFORMS[name].load();
