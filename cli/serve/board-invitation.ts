import { LINK_MINUTES } from '../../src/server/board/login-links.ts';
import type { Bot } from './bot/start-bot.ts';

/** Holds a one-time link that stands for the API token, so never log it. */
export function boardInvitation({ url, webChat }: Pick<Bot, 'url' | 'webChat'>): string {
  return `The web board (this link works once, within ${LINK_MINUTES} minutes):\n  ${url}${webChat.links.issue()}`;
}
