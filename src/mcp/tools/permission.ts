import { z } from 'zod';
import type { Pipeline } from '../../pipeline/pipeline-port.ts';
import type { Principal, ToolResult } from '../call.ts';
import type { Requester } from '../permissions/permissions.ts';
import { defineTool, EVERYBODY, json } from '../tool.ts';

const HOUR_MS = 3600_000;

async function requesterFor(principal: Principal, pipeline: Pick<Pipeline, 'story'>, at: number): Promise<Requester> {
  if (principal.kind === 'agent') {
    const { id, name, attempt } = await pipeline.story(principal.storyId);
    const who = `${attempt?.agent ?? principal.role}, on story ${id} (${name}),`;
    return { who, quotaKey: `${id}:${principal.attempt}` };
  }
  const { user, replyTo, isDirect } = principal;
  const quotaKey = `${replyTo.transport}:${user}:${Math.floor(at / HOUR_MS)}`;
  if (isDirect) return { who: 'An agent with the API token', quotaKey };
  return { who: `The agent that is talking with ${user}`, quotaKey, replyTo };
}

export const promptPermission = defineTool({
  name: 'prompt_permission',
  description: 'Asks a person in chat whether a tool may be used. The agent CLI calls this by itself when it must.',
  callers: EVERYBODY,
  input: { tool_name: z.string().regex(/^[\w.:-]{1,128}$/), input: z.record(z.string(), z.unknown()) },
  uses: ['permissions', 'pipeline', 'principal', 'call', 'signal'],
  async run({ permissions, pipeline, principal, call, signal }, { tool_name: tool, input }): Promise<ToolResult> {
    const requester = await requesterFor(principal, pipeline, call.at);
    const { allowed, why } = await permissions.ask({ key: call.id, requester, tool, input }, signal);
    return json(allowed ? { behavior: 'allow', updatedInput: input } : { behavior: 'deny', message: why });
  },
});
