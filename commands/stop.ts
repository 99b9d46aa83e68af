import type { CommandReply } from '../src/chat/command.ts';
import { code, line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { storyNumber } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { storyData } from './support/story-summary.ts';
import { timerReminder } from './support/timer-summary.ts';

export const stop = defineCommand({
  name: 'stop',
  summary: 'Return a story to the backlog, keeping its work',
  examples: ['stop 42'],
  args: [storyNumber],
  uses: ['pipeline', 'timers', 'config', 'origin', 'request'],
  async run({ pipeline, timers, config, origin, request }, [id]): Promise<CommandReply> {
    const { story } = await pipeline.send(id, { type: 'stop' }, origin);
    return reply(
      { story: storyData(story) },
      story.attempt?.kind === 'land'
        ? line`Stopping the landing of ${title(story)}. It goes back to the backlog with its work kept, unless it is on the base branch already.`
        : line`Stopped ${title(story)}. It is back in the backlog with its work kept; ${code(`start ${id}`)} continues it.`,
      timerReminder(await timers.ofStory(id), request.receivedAt, config().timezone),
    );
  },
});
