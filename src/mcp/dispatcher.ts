import { UserError } from '../infra/errors.ts';
import type { Logger } from '../infra/log.ts';
import type { CallTool, ToolCall, ToolResult } from './call.ts';
import { type CommandServices, runCommand } from './run-command.ts';
import type { ToolServices } from './tool.ts';

export type ToolDispatcherOptions = ToolServices & CommandServices & { log: Logger };

/** Finds a call's tool, checks the caller's rights and runs it. Calls from a relay and to `/mcp` both come here. */
export function createToolDispatcher(services: ToolDispatcherOptions): CallTool {
  const { pipeline, log } = services;

  async function perform(call: ToolCall, signal: AbortSignal): Promise<ToolResult> {
    const { principal, name, args } = call;
    const { tools } = await import('./tool-list.ts');
    const tool = tools.find((each) => each.name === name);
    if (!tool) throw new UserError(`There is no tool ${name}.`);
    if (!tool.callers.includes(principal.role)) throw new UserError(`The ${principal.role} role may not use ${name}.`);
    if (principal.kind === 'agent') {
      const attempt = (await pipeline.find(principal.storyId))?.attempt;
      if (attempt?.number !== principal.attempt || attempt.stopping) {
        throw new UserError(`Your attempt at story ${principal.storyId} is over, so nothing was done. Stop now.`);
      }
    }
    const command = (text: string): Promise<ToolResult> => runCommand(services, call, text);
    return tool.prepare(args, principal)({ ...services, call, principal, signal, command });
  }

  return (call, signal) =>
    perform(call, signal).catch((err: unknown) => {
      if (err instanceof UserError) return { isError: true, text: err.message };
      // Leave a call unanswered if a Redis outage interrupted it, so that its relay repeats it.
      if (!services.db.isUp()) throw err;
      log.error({ err, call: call.id }, `The tool ${call.name} failed`);
      return { isError: true, text: `Something went wrong. Look for ${call.id} in the service's log.` };
    });
}
