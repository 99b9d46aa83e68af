import { randomUUID } from 'node:crypto';
import { code, type Inline, inline, line, message } from '../../chat/messages/message.ts';
import { title } from '../../chat/messages/story-title.ts';
import type { ServiceNotice } from '../../chat/service-notices.ts';
import { dayAt, hasReached, WARN_AT } from '../cost/caps.ts';
import type { Billing, Ledger, Usage } from '../cost/ledger-port.ts';
import { dollars } from '../cost/money.ts';
import type { AgentTask } from './task.ts';

interface Cap {
  kind: 'story' | 'day' | 'run';
  /** Identifies this cap, so that its warning is sent once. */
  key: string;
  spent: number;
  usd: number;
  warning(amounts: string): Inline;
}

export interface BudgetStatus {
  /** The most that may still be spent. */
  leftUsd: number;
  reached: Cap['kind'] | undefined;
}

/** What a task has spent, against its three caps. */
export interface SpendTracker {
  /** Starts the count for one run of the CLI. Each call of the returned function replaces that run's figures. */
  openRun(account: string, billing: Billing): (usage: Usage) => Promise<void>;
  /** Reads totals that every running agent adds to, and warns of a cap that is near. */
  budgetStatus(): Promise<BudgetStatus>;
}

export function startSpendTracker(
  task: AgentTask,
  ledger: Ledger,
  post: (notice: ServiceNotice) => Promise<void>,
): SpendTracker {
  const { agent, story, stage } = task;
  const taskId = randomUUID();
  const runs = new Map<string, number>();
  const warned = new Set<string>();

  async function caps(): Promise<Cap[]> {
    const { storyBudgetUsd, dailyBudgetUsd, timezone } = await task.limits();
    const day = dayAt(Date.now(), timezone);
    const [today, stories] = await Promise.all([ledger.dayTotal(day), ledger.storyTotals(story ? [story.id] : [])]);
    const shared: Cap[] = [
      {
        kind: 'day',
        key: day,
        spent: today,
        usd: dailyBudgetUsd,
        warning: (amounts) => `Today's spending is at ${amounts} (daily_budget_usd).`,
      },
    ];
    if (story && storyBudgetUsd !== undefined) {
      const warning = (amounts: string): Inline =>
        inline`${title(story)} has spent ${amounts}. ${code(`budget ${story.id} USD`)} changes its cap.`;
      shared.unshift({
        kind: 'story',
        key: String(story.id),
        spent: stories.get(story.id) ?? 0,
        usd: storyBudgetUsd,
        warning,
      });
    }
    const spent = [...runs.values()].reduce((sum, usd) => sum + usd, 0);
    const warning = (amounts: string): Inline =>
      inline`${agent.name} has spent ${amounts} for one run${story && [' on ', title(story)]}.`;
    return [...shared, { kind: 'run', key: taskId, spent, usd: agent.maxBudgetUsd, warning }];
  }

  async function warnIfNear({ kind, key, spent, usd, warning }: Cap): Promise<void> {
    const once = `near-cap:${kind}:${key}:${usd}`;
    if (spent < usd * WARN_AT || hasReached(spent, usd) || warned.has(once)) return;
    warned.add(once);
    const amounts = `${dollars(spent)}, over 80% of its ${dollars(usd)} budget`;
    await post({
      key: once,
      level: kind === 'run' ? 'progress' : 'outcome',
      message: message(line`${warning(amounts)}`),
    });
  }

  return {
    openRun(account: string, billing: Billing): (usage: Usage) => Promise<void> {
      const run = { runId: randomUUID(), storyId: story?.id ?? null, stage, agent: agent.name, account, billing };
      let recorded = Promise.resolve();
      return (usage) => {
        runs.set(run.runId, usage.usd);
        const record = async (): Promise<void> => {
          const { timezone } = await task.limits();
          const at = Date.now();
          await ledger.record({ ...run, usage, at, day: dayAt(at, timezone) });
        };
        recorded = recorded.then(record, record);
        return recorded;
      };
    },
    async budgetStatus(): Promise<BudgetStatus> {
      const all = await caps();
      await Promise.all(all.map(warnIfNear));
      return {
        leftUsd: Math.min(...all.map(({ usd, spent }) => usd - spent)),
        reached: all.find(({ usd, spent }) => hasReached(spent, usd))?.kind,
      };
    },
  };
}
