import type { AccountConfig, ProjectConfig } from '../../config/types.ts';
import { createPool } from '../accounts/pool.ts';
import type { AccountStanding } from '../accounts/report.ts';
import { listAccounts, standingOf } from '../accounts/standing.ts';
import { createLedger } from '../cost/ledger.ts';
import type { PermissionRequest } from '../permissions/permission-port.ts';
import { createRequestStore } from '../permissions/store.ts';
import { createOverview, type Overview } from '../pipeline/overview.ts';
import { createStoryStore } from '../pipeline/store.ts';
import type { Database } from '../redis/database.ts';
import { createTimerStore } from '../timers/store.ts';
import type { Timer } from '../timers/timer.ts';

/** All that `status` shows from Redis. */
export interface Glance extends Overview {
  timers: Timer[];
  accounts: AccountStanding[];
  permissions: PermissionRequest[];
}

export interface GlanceOptions {
  db: Database;
  config(): ProjectConfig;
  accounts(): AccountConfig[];
}

export function createGlance(options: GlanceOptions): () => Promise<Glance> {
  const { db } = options;
  const [store, ledger] = [createStoryStore(db), createLedger(db)];
  const readOverview = createOverview({ db, store, ledger, config: options.config, isCosted: () => true });
  const [timerStore, pool, requests] = [createTimerStore(db), createPool(db), createRequestStore(db)];

  return async () => {
    const [overview, timers, accounts, permissions] = await Promise.all([
      readOverview(),
      timerStore.all(),
      listAccounts(pool, options.accounts()),
      requests.unsettled(),
    ]);
    return { ...overview, timers, accounts: accounts.map(standingOf), permissions };
  };
}
