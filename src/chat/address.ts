/** A place where the bot can speak. Plain data, because it is stored with commands, timers and attempts. */
export interface Address {
  transport: string;
  /** A channel, room or phone number. */
  conversation: string;
  thread?: string;
  /** Present when only one person should see the message, as after a slash command. */
  private?: { user: string; responseUrl?: string };
}
