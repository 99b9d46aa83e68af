import type { CommandReply } from '../src/chat/command.ts';
import { code, codeBlock, line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { formatBriefly } from '../src/infra/time/wall-clock.ts';
import { storyNumber } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { storyData } from './support/story-summary.ts';

const MAX_ENTRIES = 40;
const MAX_MESSAGE_LENGTH = 3000;

/** The newest entries that fit one message, each of them whole. */
function newest(entries: string[]): string[] {
  const from = entries.findIndex((_, index) => entries.slice(index).join('\n').length <= MAX_MESSAGE_LENGTH);
  return entries.slice(from);
}

export const log = defineCommand({
  name: 'log',
  summary: "Show what a story's agents and gates said and did last",
  readOnly: true,
  examples: ['log 42'],
  args: [storyNumber],
  uses: ['pipeline', 'inspector', 'config'],
  async run({ pipeline, inspector, config }, [id]): Promise<CommandReply> {
    const [story, activity] = await Promise.all([pipeline.story(id), inspector.activity(id, MAX_ENTRIES)]);
    const { timezone } = config();
    const data = {
      story: storyData(story),
      activity: activity.map((entry) => ({ ...entry, at: new Date(entry.at).toISOString() })),
    };
    if (activity.length === 0) {
      return reply(data, line`${title(story)} has no recent output. ${code(`status ${id}`)} shows its history.`);
    }
    const entries = activity.map(({ at, source, text }) => `${formatBriefly(at, timezone)} ${source}: ${text.trim()}`);
    return reply(data, line`${title(story)}, newest last (${timezone}):`, codeBlock(newest(entries).join('\n')));
  },
});
