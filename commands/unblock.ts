import type { CommandReply } from '../src/chat/command.ts';
import { code, line, list } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { openConcerns } from '../src/pipeline/machine/review.ts';
import { storyNumber } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { storyData } from './support/story-summary.ts';

export const unblock = defineCommand({
  name: 'unblock',
  summary: 'Clear whatever is holding a story, and reset its retries',
  examples: ['unblock 42'],
  args: [storyNumber],
  uses: ['pipeline', 'config', 'origin'],
  async run({ pipeline, config, origin }, [id]): Promise<CommandReply> {
    const { before, story } = await pipeline.send(id, { type: 'unblock' }, origin);
    const data = { story: storyData(story), cleared: before.stuck?.status ?? null };
    if (!before.stuck) return reply(data, line`${title(story)} is not stuck, so there was nothing to clear.`);

    const concerns = openConcerns(story, config());
    return reply(
      data,
      line`Unblocked ${title(story)} and reset its retries. It was ${before.stuck.status}: ${before.stuck.reason}`,
      story.stage === 'backlog' && line`It is in the backlog: ${code(`start ${id}`)} starts it.`,
      concerns.length > 0 && [line`It will still need ${code(`approve ${id}`)}, because:`, list(concerns)],
    );
  },
});
