/** A place where the bot can speak. Plain data, because it is stored with commands, timers and attempts. */
export interface Address {
  transport: string;
  /** A channel, room or phone number. */
  conversation: string;
  thread?: string;
  /** Present when only one person should see the message, as after a slash command. */
  private?: { user: string; responseUrl?: string };
  /** Who is told directly if the bot cannot speak in the conversation. */
  fallbackUser?: string;
}

export const API = 'api';
export const TERMINAL = 'terminal';
export const WEB = 'web';

/** Stands for every destination: the answer goes there when whoever asked can no longer be reached. */
export const EVERYONE: Address = { transport: 'everyone', conversation: 'everyone' };

/** Whether a message sent to `to` is seen by all at `destination`. */
export function reaches(to: Address, destination: Address): boolean {
  if (to.transport === EVERYONE.transport) return true;
  if (to.private || to.thread) return false;
  return to.transport === destination.transport && to.conversation === destination.conversation;
}
