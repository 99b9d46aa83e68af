import type { Tool as Listing } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import type { Principal } from './call.ts';
import type { Tool } from './tool.ts';
import { acceptanceTools } from './tools/acceptance.ts';
import { agentTools } from './tools/agents.ts';
import { promptPermission } from './tools/permission.ts';
import { reviewTools } from './tools/review.ts';
import { serviceTools } from './tools/service.ts';
import { storyTools } from './tools/stories.ts';
import { timerTools } from './tools/timers.ts';

export const tools: Tool[] = [
  ...storyTools,
  ...acceptanceTools,
  ...agentTools,
  ...reviewTools,
  ...timerTools,
  ...serviceTools,
  promptPermission,
];

export function listTools({ role }: Principal): Listing[] {
  return tools
    .filter(({ callers }) => callers.includes(role))
    .map(({ name, description, input }) => ({
      name,
      description,
      inputSchema: z.toJSONSchema(input, { io: 'input' }) as Listing['inputSchema'],
    }));
}
