import type { CommandReply } from '../src/chat/command.ts';
import { line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { storyNumber } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { storyData } from './support/story-summary.ts';

export const approve = defineCommand({
  name: 'approve',
  summary: 'Let a story that waits for review land',
  examples: ['approve 42'],
  args: [storyNumber],
  uses: ['pipeline', 'origin'],
  async run({ pipeline, origin }, [id]): Promise<CommandReply> {
    const { story } = await pipeline.send(id, { type: 'approve' }, origin);
    return reply({ story: storyData(story) }, line`Approved ${title(story)}. It is now in ${story.stage}.`);
  },
});
