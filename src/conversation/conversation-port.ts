import type { Address } from '../chat/address.ts';
import type { CommandReply, CommandRequest } from '../chat/command.ts';

/** Chat with an agent that reads the repository and uses the pipeline's tools. Each room or thread has one session. */
export interface Conversations {
  /**
   * Takes text that is not a command. It returns at once and answers later, so it never holds up `status` or `stop`.
   */
  hear(request: CommandRequest): Promise<CommandReply>;
  /** Ends the turn under way there, and forgets the session. False if there was none. */
  reset(where: Address): Promise<boolean>;
  /** Whether the bot answers there without being addressed. */
  setAmbient(where: Address, on: boolean): Promise<void>;
}
