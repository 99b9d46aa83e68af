import { commands } from '../../commands/registry.ts';
import { storyNumber } from '../../commands/support/args.ts';
import { findCommand } from '../../commands/support/lookup.ts';
import type { CallTool } from '../../src/mcp/call.ts';
import { createToolbox, type ToolboxOptions } from '../../src/mcp/toolbox.ts';
import { logTail } from '../output.ts';

/** The pipeline's tools, on top of the chat commands. */
export function wireTools(options: Omit<ToolboxOptions, 'identify' | 'logLines'>): CallTool {
  return createToolbox({
    ...options,
    logLines: logTail.lines,
    identify(text: string): ReturnType<ToolboxOptions['identify']> {
      const found = findCommand(commands, text);
      if (!found) return undefined;
      const { name, readOnly, usage } = found.command;
      const isAboutStory = usage.startsWith(`${name} ${storyNumber.usage}`);
      return { name, readOnly, storyId: isAboutStory ? storyNumber.read(found.rest)?.[0] : undefined };
    },
  });
}
