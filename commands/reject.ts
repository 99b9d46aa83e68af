import type { CommandReply } from '../src/chat/command.ts';
import { line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { restOfText, storyNumber } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { storyData } from './support/story-summary.ts';

export const reject = defineCommand({
  name: 'reject',
  summary: 'Send a story back to its coder, with your reason',
  examples: ['reject 42 The button should be blue'],
  args: [storyNumber, restOfText('REASON', 'a reason to give the coder')],
  isSentence: () => false,
  uses: ['pipeline', 'origin'],
  async run({ pipeline, origin }, [id, reason]): Promise<CommandReply> {
    const { story } = await pipeline.send(id, { type: 'reject', reason }, origin);
    return reply({ story: storyData(story) }, line`Sent ${title(story)} back to its coder with your reason.`);
  },
});
