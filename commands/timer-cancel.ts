import type { CommandReply } from '../src/chat/command.ts';
import { code, line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { describeSchedule } from '../src/pipeline/timers/recurrence.ts';
import { clip, parseStoryNumber, word } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { refusal, reply } from './support/reply.ts';
import { timerData } from './support/timer-summary.ts';

const timerId = word('N', "a story number, or a recurring timer's id such as t3", (text) =>
  /^t\d{1,15}$/.test(text) ? text : (parseStoryNumber(text)?.toString() ?? null),
);

export const timerCancel = defineCommand({
  name: 'timer cancel',
  summary: "Remove a story's timer, or a recurring one by its id",
  examples: ['timer cancel 42', 'timer cancel t3'],
  args: [timerId],
  uses: ['timers', 'pipeline', 'origin', 'request'],
  async run({ timers, pipeline, origin, request }, [id]): Promise<CommandReply> {
    const timer = await timers.cancel(id, request);
    if (!timer) return refusal(line`There is no timer for ${id}. ${code('timer list')} shows the ones there are.`);
    const data = { timer: timerData(timer) };
    if ('schedule' in timer) {
      return reply(
        data,
        line`Cancelled ${id}, which ran ${code(clip(timer.command, 60))} ${describeSchedule(timer.schedule)}.`,
      );
    }
    const { before, story } = await pipeline.send(timer.story.id, { type: 'postpone', until: null }, origin);
    const released = before.wait?.cause === 'timer' && story.stage === 'current';
    return reply(
      data,
      line`Cancelled the timer for ${title(story)}.`,
      released && line`It is in current, so it starts now; ${code(`stop ${id}`)} returns it to the backlog.`,
    );
  },
});
