import type { CommandReply } from '../src/chat/command.ts';
import { line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { agentName, optional, storyNumber } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { isQuestion } from './support/sentence.ts';
import { configuredAgentName, dependencyNote, storyData } from './support/story-summary.ts';
import { timerReminder } from './support/timer-summary.ts';

const NOT_AN_AGENT = /\s(tonight|tomorrow|later|now|next|first|again|too|please)\W*$/i;

export const start = defineCommand({
  name: 'start',
  summary: 'Set a coder to work on a story',
  examples: ['start 42', 'start 42 coder-2'],
  args: [storyNumber, optional(agentName)],
  isSentence: (rest) => isQuestion(rest) || NOT_AN_AGENT.test(rest),
  uses: ['pipeline', 'timers', 'config', 'origin', 'request'],
  async run({ pipeline, timers, config, origin, request }, [id, typed]): Promise<CommandReply> {
    const agent = typed && configuredAgentName(typed, config());
    const { story } = await pipeline.send(id, { type: 'start', agent }, origin);
    const [waits, timer] = await Promise.all([pipeline.waits(), timers.ofStory(id)]);
    return reply(
      { story: storyData(story) },
      line`Started ${title(story)}${agent && ` with ${agent}`}.${story.work && ' It continues from its earlier work.'}`,
      dependencyNote(story, waits),
      timerReminder(timer, request.receivedAt, config().timezone),
    );
  },
});
