import { commands, createRegistry } from '../../../commands/registry.ts';
import { storyNumber } from '../../../commands/support/args.ts';
import type { Services } from '../../../commands/support/command.ts';
import { findCommand } from '../../../commands/support/lookup.ts';
import type { CallTool } from '../../../src/mcp/call.ts';
import { createToolDispatcher, type ToolDispatcherOptions } from '../../../src/mcp/dispatcher.ts';
import { logTail } from '../../output.ts';
import type { Guards } from '../bot/guards.ts';

/** The pipeline's tools, on top of the chat commands. */
export function createTools(
  services: Services,
  guards: Pick<Guards, 'around'>,
  options: Omit<ToolDispatcherOptions, 'run' | 'identify' | 'logLines'>,
): CallTool {
  return createToolDispatcher({
    ...options,
    // What a tool sends is a command or a mistake, and never talk for a conversation.
    run: guards.around(createRegistry({ ...services, conversations: undefined })),
    logLines: logTail.lines,
    identify(text: string): ReturnType<ToolDispatcherOptions['identify']> {
      const found = findCommand(commands, text);
      if (!found) return undefined;
      const { name, readOnly, usage } = found.command;
      const isAboutStory = usage.startsWith(`${name} ${storyNumber.usage}`);
      return { name, readOnly, storyId: isAboutStory ? storyNumber.read(found.rest)?.[0] : undefined };
    },
  });
}
