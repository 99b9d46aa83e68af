import type { Address } from '../chat/address.ts';
import type { Role } from '../chat/command.ts';
import type { Database } from '../infra/redis/database.ts';
import type { AgentRole } from '../pipeline/machine/attempt.ts';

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

export interface ToolCall {
  /** The same for every repeat of the call, so that it has its effect once. */
  id: string;
  principal: Principal;
  name: string;
  args: unknown;
  /** Epoch milliseconds. */
  at: number;
}

export interface ToolResult {
  text: string;
  isError?: boolean;
}

/** `signal` aborts when the caller has gone. */
export type CallTool = (call: ToolCall, signal: AbortSignal) => Promise<ToolResult>;

/**
 * A relay repeats a call until it has the result. Nothing is queued, so `serve` never runs a call whose caller has
 * given up, and learns from the silence that a worker has died.
 */
export type ToToolServer = { call: ToolCall; answerOn: string } | { withdraw: string };

/** Without a result, it says that the call is being worked on. */
export interface FromToolServer {
  id: string;
  result?: ToolResult;
}

export const REPEAT_MS = 1000;

export function toolServerChannel(db: Database): string {
  return db.key('tool-calls');
}
