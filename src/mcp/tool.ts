import { z } from 'zod';
import type { ProjectConfig } from '../../config/types.ts';
import type { Role } from '../chat/command.ts';
import { UserError } from '../infra/errors.ts';
import type { Database } from '../infra/redis/database.ts';
import type { AgentRole } from '../pipeline/machine/attempt.ts';
import type { Pipeline } from '../pipeline/pipeline-port.ts';
import type { Principal, ToolCall, ToolResult } from './call.ts';
import type { PermissionService } from './permissions/permissions.ts';

export type Caller = AgentRole | Role;

const AGENTS: Caller[] = ['coder', 'qa', 'mergemaster'];
export const PEOPLE: Caller[] = ['operator', 'viewer'];
export const EVERYBODY = [...AGENTS, ...PEOPLE];

export interface ToolServices {
  db: Database;
  pipeline: Pipeline;
  permissions: Pick<PermissionService, 'ask'>;
  config(): ProjectConfig;
  /** Story files that cannot be read. */
  fileProblems(): Promise<string[]>;
  /** The service's latest log lines, oldest first. */
  logLines(): string[];
}

/** What a tool may pick its dependencies from. */
export interface Supplies extends ToolServices {
  call: ToolCall;
  principal: Principal;
  signal: AbortSignal;
  /** Runs a chat command with the caller's rights. */
  command(text: string): Promise<ToolResult>;
}

interface Description {
  name: string;
  description: string;
  callers: Caller[];
}

export interface Tool extends Description {
  input: z.ZodObject;
  run(supplies: Supplies, args: unknown): Promise<ToolResult>;
}

interface Definition<Shape extends z.ZodRawShape> extends Description {
  input: Shape;
  run(supplies: Supplies, args: z.output<z.ZodObject<Shape>>): Promise<ToolResult>;
}

const STORY = /^#?(\d{1,15})(?:_\S+)?$/;
const NAME_A_STORY = 'must be a story number, such as 42, or its file name, such as "42_story_dark_theme"';

export const storyId = z
  .union([z.string(), z.number()], NAME_A_STORY)
  .transform((given) => Number(STORY.exec(String(given).trim())?.[1]))
  .refine(Number.isInteger, NAME_A_STORY)
  .describe("The story's number, or its file name without .md.");

export const nonEmptyText = z.string().trim().min(1).max(20_000);

/** An agent may leave its story out, and can name no other. */
function restrictToOwnStory(args: unknown, principal: Principal): unknown {
  if (principal.kind !== 'agent') return args;
  const filled = { story_id: principal.storyId, ...(args as object) };
  const named = storyId.safeParse(filled.story_id).data;
  if (named === undefined || named === principal.storyId) return filled;
  throw new UserError(`You are working on story ${principal.storyId}, and may not touch story ${named}.`);
}

export function defineTool<Shape extends z.ZodRawShape>({
  input: shape,
  run,
  ...description
}: Definition<Shape>): Tool {
  const input = z.object(shape);
  return {
    ...description,
    input,
    run(supplies, args): Promise<ToolResult> {
      const parsed = input.safeParse(restrictToOwnStory(args, supplies.principal));
      if (parsed.success) return run(supplies, parsed.data);
      const faults = parsed.error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`);
      throw new UserError(`The arguments do not fit ${description.name}. ${faults.join('; ')}.`);
    },
  };
}

export function json(value: unknown): ToolResult {
  return { text: JSON.stringify(value, null, 2) };
}
