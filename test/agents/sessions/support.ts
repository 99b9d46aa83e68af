import type { AccountConfig } from '../../../config/types.ts';
import { createAccountPool } from '../../../src/agents/accounts/account-pool.ts';
import { createLedger } from '../../../src/agents/cost/ledger.ts';
import { createSessions } from '../../../src/agents/sessions/sessions.ts';
import type { AgentTask, TaskLimits } from '../../../src/agents/sessions/task.ts';
import { toPlainText } from '../../../src/chat/messages/plain-text.ts';
import { silentLogger } from '../../../src/infra/log.ts';
import type { Database } from '../../../src/infra/redis/database.ts';
import { setUp } from '../clis/support.ts';

/** The pool, the ledger and the real CLI, with `respond` as the model. */
export async function setUpSessions(db: Database, given: AccountConfig[], respond: Parameters<typeof setUp>[0]) {
  const agent = await setUp(respond);
  agent.env.CLAUDE_CODE_MAX_RETRIES = '0';
  const accounts = given.map((account) => ({ ...account, baseUrl: agent.url }));
  const sessions = createSessions({
    db,
    runner: agent.runner,
    env: agent.env,
    accounts: () => accounts,
    log: silentLogger,
  });
  const limits: TaskLimits = { dailyBudgetUsd: 200, storyBudgetUsd: 25, timezone: 'UTC', rateLimitNotifications: true };

  function run(id = 1, changes: Partial<AgentTask> = {}) {
    const { passEnv, logFile, signal } = agent;
    const task = { agent: agent.agent, cwd: agent.folder(`story-${id}`), passEnv, logFile, signal };
    const story = { id, name: `Sample ${id}` };
    return sessions
      .open({
        ...task,
        story,
        stage: 'current',
        prompt: () => `Do story ${id}.`,
        limits: async () => limits,
        ...changes,
      })
      .run();
  }

  /** What chat would be told: one text for each key. */
  async function news() {
    const serviceNotices = (await db.redis.xrange(db.key('bulletins'), '-', '+')).map(([, [, json = '']]) =>
      JSON.parse(json),
    );
    return [...new Map(serviceNotices.map(({ key, message }) => [key, toPlainText(message)])).values()];
  }

  return {
    ...{ agent, accounts, sessions, limits, run, news },
    ledger: createLedger(db),
    tokens: () => agent.requests.map(({ token }) => token),
    statuses: async () => (await createAccountPool(db).states(accounts)).map(({ status }) => status),
  };
}
