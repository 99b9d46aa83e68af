import type { AccountConfig, ProjectConfig } from '../../../config/types.ts';
import { createAccountPool } from '../../agents/accounts/account-pool.ts';
import type { AccountStatus } from '../../agents/accounts/account-report.ts';
import { accountStatusOf, listAccounts } from '../../agents/accounts/account-status.ts';
import { createLedger } from '../../agents/cost/ledger.ts';
import type { Database } from '../../infra/redis/database.ts';
import type { PermissionRequest } from '../../mcp/permissions/permission-port.ts';
import { createRequestStore } from '../../mcp/permissions/store.ts';
import { createOverview, type Overview } from '../../pipeline/planning/overview.ts';
import { createStoryStore } from '../../pipeline/store/story-store.ts';
import type { Timer } from '../../pipeline/timers/timer.ts';
import { createTimerStore } from '../../pipeline/timers/timer-store.ts';

/** All that `status` shows from Redis. */
export interface StatusSnapshot extends Overview {
  timers: Timer[];
  accounts: AccountStatus[];
  permissions: PermissionRequest[];
}

export interface StatusSnapshotOptions {
  db: Database;
  config(): ProjectConfig;
  accounts(): AccountConfig[];
}

export function createStatusSnapshot(options: StatusSnapshotOptions): () => Promise<StatusSnapshot> {
  const { db } = options;
  const [store, ledger] = [createStoryStore(db), createLedger(db)];
  const readOverview = createOverview({ db, store, ledger, config: options.config, isCosted: () => true });
  const [timerStore, pool, requests] = [createTimerStore(db), createAccountPool(db), createRequestStore(db)];

  return async () => {
    const [overview, timers, accounts, permissions] = await Promise.all([
      readOverview(),
      timerStore.all(),
      listAccounts(pool, options.accounts()),
      requests.unsettled(),
    ]);
    return { ...overview, timers, accounts: accounts.map(accountStatusOf), permissions };
  };
}
