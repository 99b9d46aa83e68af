import { z } from 'zod';
import { addressSchema } from '../chat/address.ts';

const agentSchema = z.object({
  kind: z.literal('agent'),
  role: z.enum(['coder', 'qa', 'mergemaster']),
  storyId: z.number(),
  attempt: z.number(),
});

/** A person, or an agent that is in conversation with one and has their rights. */
const personSchema = z.object({
  kind: z.literal('person'),
  user: z.string(),
  role: z.enum(['operator', 'viewer']),
  replyTo: addressSchema,
  /** True for the person's own MCP client, which has the API token. Other callers need risky commands confirmed. */
  isDirect: z.boolean().optional(),
});

export const toolCallSchema = z.object({
  /** The same for every repeat of the call, so that it has its effect once. */
  id: z.string(),
  principal: z.discriminatedUnion('kind', [agentSchema, personSchema]),
  name: z.string(),
  /** Validated later, by the tool's own schema. */
  args: z.unknown(),
  /** Epoch milliseconds. */
  at: z.number(),
});

export const toolResultSchema = z.object({ text: z.string(), isError: z.boolean().optional() });

export type ToolCall = z.infer<typeof toolCallSchema>;
export type ToolResult = z.infer<typeof toolResultSchema>;

/** Who is calling a tool. It is derived from the caller's token, never from what the caller sends. */
export type Principal = ToolCall['principal'];

/** `signal` aborts when the caller has gone. */
export type CallTool = (call: ToolCall, signal: AbortSignal) => Promise<ToolResult>;
