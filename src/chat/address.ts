/** Where the bot can send a message. Plain data, because it is stored with commands, timers and attempts. */
export interface Address {
  transport: string;
  /** A channel, room or phone number. */
  conversation: string;
  thread?: string;
  /** Present when only one person should see the message, as after a slash command. */
  private?: { user: string; responseUrl?: string };
  /** Who gets a direct message if the bot cannot post in the conversation. */
  fallbackUser?: string;
}

export const API = 'api';
export const TERMINAL = 'terminal';
export const WEB = 'web';

/** Stands for every destination. A reply goes there when its sender can no longer be reached. */
export const EVERYONE: Address = { transport: 'everyone', conversation: 'everyone' };

/** Whether a message sent to `to` is seen by all at `destination`. */
export function reaches(to: Address, destination: Address): boolean {
  if (to.transport === EVERYONE.transport) return true;
  if (to.private || to.thread) return false;
  return to.transport === destination.transport && to.conversation === destination.conversation;
}
