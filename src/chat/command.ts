import type { Address } from './address.ts';
import type { CommandButton } from './buttons/buttons.ts';
import type { Attachment, Message } from './messages/message.ts';

export type Role = 'operator' | 'viewer';

/** A command from someone who is allowed to send it, with the addressing (mention, `!`) already removed. */
export interface CommandRequest {
  /** The same for every delivery of one message, so that its effect happens once. */
  id: string;
  text: string;
  user: string;
  role: Role;
  replyTo: Address;
  /** Epoch milliseconds. Relative times count from here, so that a replay after a crash means the same. */
  receivedAt: number;
  /** Set for a button's command, which is refused if the story has changed since the button was sent. */
  ifMark?: string;
}

export interface CommandReply {
  ok: boolean;
  message: Message;
  data?: unknown;
  buttons?: CommandButton[];
  /** Follows the message: as a file where the platform has files, and as a code block elsewhere. */
  file?: Attachment;
  /** The command goes on, and its result will be sent to `replyTo` as one further message. */
  followUp?: boolean;
}

/** Rejects only when the command could not be tried, as in a Redis outage; running it again is always safe. */
export type RunCommand = (request: CommandRequest) => Promise<CommandReply>;
