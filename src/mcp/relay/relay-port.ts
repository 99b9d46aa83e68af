import type { Address } from '../../chat/address.ts';
import type { Role } from '../../chat/command.ts';
import type { AgentRole } from '../../pipeline/machine/story.ts';

/** Who is calling a tool. It comes from the token, never from the call. */
export type Principal =
  | { kind: 'agent'; role: AgentRole; storyId: number; attempt: number }
  /** A person, or an agent that is talking with one and has their rights. */
  | {
      kind: 'person';
      user: string;
      role: Role;
      replyTo: Address;
      /** The person's own client, with the API token. Without it, what matters most needs their confirmation. */
      isDirect?: boolean;
    };

/** One agent's way to the pipeline's tools. */
export interface Grant {
  url: string;
  token: string;
  /** True while a call waits for a person's answer, which is not the agent falling silent. */
  isWaitingForPerson(): boolean;
  revoke(): void;
}

/** A loopback MCP endpoint that passes calls on to `serve` through Redis, so that a worker needs nothing else. */
export interface ToolRelay {
  grant(principal: Principal): Grant;
  close(): Promise<void>;
}
