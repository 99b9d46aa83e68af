import type { CommandReply } from '../src/chat/command.ts';
import { optional, storyNumber } from './support/args.ts';
import { boardReport } from './support/board-report.ts';
import { defineCommand } from './support/command.ts';
import { storyReport } from './support/story-report.ts';

export const status = defineCommand({
  name: 'status',
  summary: "Show the board, or one story's state and history",
  readOnly: true,
  examples: ['status 42'],
  args: [optional(storyNumber)],
  async run({ pipeline, ledger, timers, config, roster, transportHealth, problems }, [id]): Promise<CommandReply> {
    if (id !== undefined) {
      const [story, history, waits, costs, timer] = await Promise.all([
        pipeline.story(id),
        pipeline.history(id),
        pipeline.waits(),
        ledger.storyTotals([id]),
        timers.ofStory(id),
      ]);
      const costUsd = costs.get(id) ?? 0;
      return storyReport({ story, history, waitsFor: waits.get(id), costUsd, timer, zone: config().timezone });
    }
    const [stories, waits, pending] = await Promise.all([pipeline.stories(), pipeline.waits(), timers.list()]);
    return boardReport({
      stories,
      waits,
      costs: await ledger.storyTotals(stories.map((story) => story.id)),
      timers: pending,
      config: config(),
      accounts: await roster.report(),
      transports: transportHealth(),
      problems: problems(),
    });
  },
});
