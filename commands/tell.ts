import type { CommandReply } from '../src/chat/command.ts';
import { code, line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { howToUnstick } from '../src/pipeline/notices/wording.ts';
import { restOfText, storyNumber } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { storyData } from './support/story-summary.ts';

export const tell = defineCommand({
  name: 'tell',
  summary: 'Say something to the agent that works on a story',
  examples: ['tell 42 Use the date helper that we already have'],
  args: [storyNumber, restOfText('TEXT', 'something to tell the agent')],
  isSentence: () => false,
  uses: ['pipeline', 'origin'],
  async run({ pipeline, origin }, [id, text]): Promise<CommandReply> {
    const { story } = await pipeline.send(id, { type: 'tell', text }, origin);
    const runningAgent = story.attempt?.restart && story.attempt.agent;
    const data = { story: storyData(story), delivery: runningAgent ? 'now' : 'next-start' };
    if (runningAgent)
      return reply(data, line`${runningAgent} gets that now, and goes on with ${title(story)} in the same session.`);
    return reply(
      data,
      line`No agent is working on ${title(story)} right now. It gets that at its next start.`,
      story.stuck && line`It is ${story.stuck.status}: ${howToUnstick(story)}.`,
      !story.stuck && story.stage === 'backlog' && line`It is in the backlog: ${code(`start ${id}`)} starts it.`,
    );
  },
});
