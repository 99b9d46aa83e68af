import { basename } from 'node:path';
import { dayAt } from '../../agents/cost/caps.ts';
import type { Story } from '../../pipeline/machine/story.ts';
import { describeSchedule } from '../../pipeline/timers/recurrence.ts';
import type { ServiceState } from './protocol.ts';
import type { BoardServices } from './services.ts';

export async function readServiceState(sources: BoardServices, stories: Story[]): Promise<ServiceState> {
  const { baseBranch, timezone, dailyBudgetUsd } = sources.config();
  const [paused, spentTodayUsd, accounts, timers, workers, permissions] = await Promise.all([
    sources.pipeline.isPaused(),
    sources.ledger.dayTotal(dayAt(Date.now(), timezone)),
    sources.accountList.report(),
    sources.timers.list(),
    sources.inspector.workers(),
    sources.permissions.pending(),
  ]);
  return {
    project: basename(sources.location.root),
    ...{ baseBranch, timezone, paused, spentTodayUsd, dailyBudgetUsd, permissions },
    accounts: accounts.map(({ name, kind, status, resetsAt, reason, use: { runs, usdIn24Hours } }) => ({
      ...{ name, kind, status, reason, runs, usdIn24Hours },
      resetsAt: resetsAt ? Date.parse(resetsAt) : null,
    })),
    timers: timers.map((timer) => ({
      id: timer.id,
      command: timer.command,
      dueAt: timer.dueAt,
      story: 'story' in timer ? timer.story : null,
      schedule: 'schedule' in timer ? describeSchedule(timer.schedule) : null,
    })),
    workers: workers.map(({ name }) => ({
      name,
      stories: stories.filter(({ attempt }) => attempt?.running?.worker === name).map(({ id }) => id),
    })),
    transports: sources.transportHealth(),
    problems: sources.problems(),
  };
}
