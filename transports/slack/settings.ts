import type { Role } from '../../src/chat/command.ts';
import type { SlackConfig } from './config.ts';

export const SLACK = 'slack';

export type SlackSettings = SlackConfig & { displayName: string };

export function isDirect(channel: string): boolean {
  return channel.startsWith('D');
}

export function isListenedTo({ channelIds }: SlackConfig, channel: string): boolean {
  return isDirect(channel) || channelIds.includes(channel);
}

/**
 * A person's own entry wins over "*". That covers only the listed channels, because anyone can send a direct message.
 */
export function roleOf(config: SlackConfig, user: string, channel: string): Role | undefined {
  if (!isListenedTo(config, channel)) return undefined;
  for (const entry of config.channelIds.includes(channel) ? [user, '*'] : [user]) {
    if (config.allowedUsers.includes(entry)) return 'operator';
    if (config.viewers.includes(entry)) return 'viewer';
  }
  return undefined;
}
