import type { CommandReply } from '../src/chat/command.ts';
import { code, line } from '../src/chat/messages/message.ts';
import { MAX_TIMERS } from '../src/pipeline/timers/timer-store.ts';
import { defineCommand } from './support/command.ts';
import { count, reply, section } from './support/reply.ts';
import { describeTimer, timerData } from './support/timer-summary.ts';

export const timerList = defineCommand({
  name: 'timer list',
  summary: 'List the timers, soonest first',
  readOnly: true,
  examples: [],
  args: [],
  uses: ['timers', 'config'],
  async run({ timers, config }): Promise<CommandReply> {
    const all = await timers.list();
    const data = { timers: all.map(timerData) };
    if (all.length === 0) return reply(data, line`There are no timers. ${code('help timer')} shows how to set one.`);
    const entries = all.map((timer) => describeTimer(timer, config().timezone));
    return reply(
      data,
      section(count(all.length, 'timer'), entries, MAX_TIMERS),
      all.some((timer) => 'schedule' in timer) && line`A recurring timer keeps the time zone that it was set in.`,
    );
  },
});
