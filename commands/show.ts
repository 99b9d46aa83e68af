import type { CommandReply } from '../src/chat/command.ts';
import { codeBlock, line } from '../src/chat/message.ts';
import { title } from '../src/pipeline/wording.ts';
import { storyNumber } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { storyData } from './support/story-words.ts';

export const show = defineCommand({
  name: 'show',
  summary: "Show a story's whole text",
  readOnly: true,
  examples: ['show 42'],
  args: [storyNumber],
  async run({ pipeline }, [id]): Promise<CommandReply> {
    const [story, text] = await Promise.all([pipeline.story(id), pipeline.text(id)]);
    return reply({ story: storyData(story), text }, line`${title(story)} (${story.stage})`, codeBlock(text.trim()));
  },
});
