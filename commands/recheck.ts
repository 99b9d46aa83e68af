import type { CommandReply } from '../src/chat/command.ts';
import { line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { storyNumber } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { storyData } from './support/story-summary.ts';

export const recheck = defineCommand({
  name: 'recheck',
  summary: "Run the gates again on a story's work, without an agent",
  examples: ['recheck 42'],
  args: [storyNumber],
  uses: ['pipeline', 'origin', 'request'],
  async run({ pipeline, origin, request }, [id]): Promise<CommandReply> {
    const { story } = await pipeline.send(id, { type: 'recheck', replyTo: request.replyTo }, origin);
    const answer = line`Running the gates on ${title(story)}. The result will follow.`;
    return { ...reply({ story: storyData(story) }, answer), followUp: true };
  },
});
