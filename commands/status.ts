import type { CommandReply } from '../src/chat/command.ts';
import { optional, storyNumber } from './support/args.ts';
import { boardReport } from './support/board-report.ts';
import { defineCommand } from './support/command.ts';
import { storyReport } from './support/story-report.ts';
import { workerData } from './support/worker-words.ts';

export const status = defineCommand({
  name: 'status',
  summary: "Show the board, or one story's state and history",
  readOnly: true,
  examples: ['status 42'],
  args: [optional(storyNumber)],
  async run(supplies, [id]): Promise<CommandReply> {
    const { pipeline, ledger, timers, config, roster, inspector, skills, permissions } = supplies;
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
    const [stories, waits, pending, paused, workers, library, requests] = await Promise.all([
      pipeline.stories(),
      pipeline.waits(),
      timers.list(),
      pipeline.isPaused(),
      inspector.workers(),
      skills.read(),
      permissions.pending(),
    ]);
    return boardReport({
      stories,
      waits,
      paused,
      workers: workerData(workers, stories),
      permissions: requests,
      costs: await ledger.storyTotals(stories.map((story) => story.id)),
      timers: pending,
      config: config(),
      accounts: await roster.report(),
      transports: supplies.transportHealth(),
      problems: [...supplies.problems(), ...library.problems],
    });
  },
});
