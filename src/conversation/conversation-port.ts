import type { Address } from '../chat/address.ts';
import type { CommandReply, CommandRequest } from '../chat/command.ts';

/** Talk with an agent that reads the repository and uses the pipeline's tools. One session a room or thread. */
export interface Conversations {
  /** Takes text that is no command. It answers at once and speaks later, so it never holds up `status` or `stop`. */
  hear(request: CommandRequest): Promise<CommandReply>;
  /** Ends the turn under way there, and forgets the session. False if there was none. */
  reset(where: Address): Promise<boolean>;
  /** Whether the bot answers there without being addressed. */
  setAmbient(where: Address, on: boolean): Promise<void>;
}
