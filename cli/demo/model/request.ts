import type { IncomingHttpHeaders } from 'node:http';
import { z } from 'zod';

export interface ModelRequest {
  /** The API key or bearer token that the caller presented. */
  token: string;
  model: string;
  /** All text of the system prompt and the messages, tool calls and their results included. */
  transcript: string;
  /** The text blocks since the last assistant message. */
  lastUserText: string;
  /** The model's last tool call has just been answered. */
  followsTool: boolean;
  hasTools: boolean;
  body: unknown;
}

const block = z.looseObject({
  type: z.string(),
  text: z.string().optional(),
  name: z.string().optional(),
  input: z.unknown().optional(),
  content: z.unknown().optional(),
});
type Block = z.infer<typeof block>;

const content = z.union([z.string().transform((text): Block[] => [{ type: 'text', text }]), z.array(block)]);

export const messagesBody = z.looseObject({
  model: z.string(),
  stream: z.boolean().default(false),
  system: content.default([]),
  messages: z.array(z.looseObject({ role: z.string(), content })),
  tools: z.array(z.unknown()).default([]),
});

export function describeRequest(headers: IncomingHttpHeaders, body: unknown): ModelRequest {
  const { model, system, messages, tools } = messagesBody.parse(body);
  const lastAnswer = messages.findLastIndex((message) => message.role === 'assistant');
  const latest = messages.slice(lastAnswer + 1).flatMap((message) => message.content);
  return {
    token: String(headers['x-api-key'] ?? headers.authorization?.replace(/^Bearer /i, '') ?? ''),
    model,
    transcript: textOf([...system, ...messages.flatMap((message) => message.content)]),
    lastUserText: textOf(latest.filter((part) => part.type === 'text')),
    followsTool: latest.some((part) => part.type === 'tool_result'),
    hasTools: tools.length > 0,
    body,
  };
}

function textOf(blocks: Block[]): string {
  return blocks
    .map((part) => {
      if (part.type === 'tool_use') return `${part.name} ${JSON.stringify(part.input)}`;
      if (part.type === 'tool_result') return textOf(content.safeParse(part.content).data ?? []);
      return part.text ?? '';
    })
    .join('\n');
}
