import type { ServiceNotice } from '../../chat/service-notices.ts';
import { createLoop } from '../../infra/async/loop.ts';
import type { Logger } from '../../infra/log.ts';
import type { AgentResult, AgentRun, AgentRunner, LimitWarning } from '../clis/agent-port.ts';
import { warningNotice } from './account-notices.ts';
import type { Turn } from './account-rotation.ts';
import type { Thread } from './portable-session.ts';
import type { SpendTracker } from './spend-tracker.ts';
import type { Task } from './task.ts';

const CAP_CHECK_MS = 1000;

/** One run of the CLI, under one account. */
interface CappedRun {
  task: Task;
  turn: Turn;
  session: AgentRun['session'];
  capUsd: number;
}

interface CappedRunTools {
  runner: Pick<AgentRunner, 'run' | 'billing'>;
  tracker: SpendTracker;
  thread: Pick<Thread, 'named'>;
  post(notice: ServiceNotice): Promise<void>;
  log: Logger;
}

/**
 * The runner enforces `capUsd`. This stops it only when other agents have used up a shared cap, or a cap was lowered.
 */
export async function runCapped(
  { runner, tracker, thread, post, log }: CappedRunTools,
  { task, turn, session, capUsd }: CappedRun,
): Promise<AgentResult> {
  const complain = (err: unknown): void => log.warn({ err }, "Could not pass on an agent's progress");

  async function warn(warning: LimitWarning): Promise<void> {
    const { rateLimitNotifications, timezone } = await task.limits();
    if (rateLimitNotifications) await post(warningNotice(turn.account.name, warning, timezone));
  }

  const { agent, cwd, systemPrompt, passEnv, logFile, tools, readOnly, onText, onActivity } = task;
  const record = tracker.openRun(turn.account.name, await runner.billing({ agent, account: turn.credential }));
  const stopper = new AbortController();
  const stop = (): void => stopper.abort();
  let spent = 0;
  let naming: Promise<void> | undefined;
  const watch = createLoop({
    name: 'The budget check',
    everyMs: CAP_CHECK_MS,
    log,
    pass: async (): Promise<void> => void ((await tracker.standing()).reached && spent < capUsd && stop()),
  });
  task.signal.addEventListener('abort', stop);
  if (task.signal.aborted) stop();
  watch.wake();
  try {
    const { ending, usage } = await runner.run({
      ...{ agent, cwd, systemPrompt, passEnv, logFile, session, tools, readOnly, onText, onActivity },
      account: turn.credential,
      prompt: task.prompt(session.resume),
      maxBudgetUsd: capUsd,
      signal: stopper.signal,
      onSession(id): void {
        naming = thread.named(id).catch(complain);
      },
      onWarning: (warning) => void warn(warning).catch(complain),
      onUsage(soFar): void {
        spent = soFar.usd;
        // Recorded as it grows, so that other agents see it, and a run that dies with its worker is still counted.
        record(soFar).then(watch.wake, complain);
      },
    });
    await Promise.all([record(usage), naming]);
    return { usage, ending: ending.kind === 'aborted' && !task.signal.aborted ? { kind: 'budget-limit' } : ending };
  } finally {
    task.signal.removeEventListener('abort', stop);
    await watch.stop();
  }
}
