import type { CommandReply } from '../src/chat/command.ts';
import { code, line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { afterTo, agentName, storyNumber } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { configuredAgentName, storyData } from './support/story-summary.ts';

export const assign = defineCommand({
  name: 'assign',
  summary: "Choose a story's coder",
  examples: ['assign 42 coder-2'],
  args: [storyNumber, afterTo(agentName)],
  uses: ['pipeline', 'config', 'origin'],
  async run({ pipeline, config, origin }, [id, typed]): Promise<CommandReply> {
    const agent = configuredAgentName(typed, config());
    const { before, story } = await pipeline.send(id, { type: 'assign', agent }, origin);
    const { attempt } = before;
    const replaced = attempt?.kind === 'code' && attempt.running && attempt.agent !== agent && attempt.agent;
    return reply(
      { story: storyData(story), coder: agent },
      line`${title(story)} is assigned to ${agent}.`,
      replaced ? line`${replaced} is stopping, and ${agent} continues from its work.` : null,
      story.stage === 'backlog' && line`It is in the backlog: ${code(`start ${id}`)} starts it.`,
      (story.stage === 'qa' || story.stage === 'merge') &&
        line`It is in ${story.stage}, so this counts only if it is sent back.`,
    );
  },
});
