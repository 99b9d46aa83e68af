import { isDeepStrictEqual } from 'node:util';
import type { AccountConfig } from '../../../config/types.ts';
import { createLoop } from '../../infra/async/loop.ts';
import { UserError } from '../../infra/errors.ts';
import type { Logger } from '../../infra/log.ts';
import type { Database } from '../../infra/redis/database.ts';
import { DAY } from '../../infra/time/time-words.ts';
import type { Ledger } from '../cost/ledger-port.ts';
import type { AccountFiles } from './account-files.ts';
import { createAccountPool } from './account-pool.ts';
import type { AccountReport } from './account-report.ts';
import { accountStatusOf, iso, listAccounts } from './account-status.ts';
import { type AddedAccount, mergeAccounts, readAddedAccounts } from './added-accounts.ts';
import { findByName } from './written-account.ts';

const LOOK_EVERY_MS = 1000;

/** The current accounts: those of bot.toml and those of the account files. */
export interface AccountList {
  /** With their secrets, in the order in which they are tried. Empty: the agent CLI's own sign-in is used. */
  current(): AccountConfig[];
  /** Reads the account files first, so every account that it shows is already in use. */
  report(): Promise<AccountReport[]>;
  /** Puts an account back in use, and gives its state before that. */
  retry(name: string): Promise<AccountReport>;
  stop(): Promise<void>;
}

export interface AccountListOptions {
  db: Database;
  accountFiles: AccountFiles;
  ledger: Pick<Ledger, 'spendSince'>;
  /** The accounts of bot.toml. */
  configured(): AccountConfig[];
  env: NodeJS.ProcessEnv;
  log: Logger;
}

export async function startAccountList({
  db,
  accountFiles,
  ledger,
  configured,
  env,
  log,
}: AccountListOptions): Promise<AccountList> {
  const pool = createAccountPool(db);
  const revisions = db.key('accounts', 'revisions');
  let added: AddedAccount[] = [];

  /** Revisions are remembered in Redis, so that a save also counts if the service was stopped at the time. */
  async function syncPool({ account, revision, problem }: AddedAccount): Promise<void> {
    if (problem) return pool.takeOut(account, { status: 'expired', reason: problem });
    if (!revision || revision === (await db.redis.hget(revisions, account.name))) return;
    await pool.restore(account.name);
    await db.redis.hset(revisions, account.name, revision);
  }

  async function pass(): Promise<void> {
    const next = (await readAddedAccounts(accountFiles, env)).filter(
      ({ account }) => !findByName(configured(), account.name),
    );
    if (isDeepStrictEqual(next, added)) return;
    await Promise.all(next.map(syncPool));
    added = next;
  }

  const current = (): AccountConfig[] =>
    mergeAccounts(
      configured(),
      added.map(({ account }) => account),
      env,
    );

  async function report(): Promise<AccountReport[]> {
    await loop.runNow();
    const now = Date.now();
    const [states, { byAccount }] = await Promise.all([
      listAccounts(pool, current()),
      ledger.spendSince(now - DAY, now),
    ]);
    return states.map((state) => ({
      ...accountStatusOf(state),
      use: {
        runs: state.runs,
        lastUsedAt: iso(state.lastUsedAt),
        usdIn24Hours: byAccount.find((share) => share.name === state.name)?.usd ?? 0,
      },
    }));
  }

  async function retry(name: string): Promise<AccountReport> {
    const all = await report();
    const account = findByName(all, name) ?? findByName(all, name.replace(/[.!?]+$/, ''));
    if (!account)
      throw new UserError(`There is no such account. There are: ${all.map((each) => each.name).join(', ')}.`);
    const problem = added.find((each) => each.account.name === account.name)?.problem;
    if (problem) throw new UserError(`${account.name} cannot be tried. ${problem}`);
    await pool.restore(account.name);
    return account;
  }

  // The first read is outside the loop, which only logs a failure: work must not begin on the wrong accounts.
  await pass();
  const loop = createLoop({ name: 'Reading the accounts', everyMs: LOOK_EVERY_MS, log, pass });
  loop.wake();
  return { current, report, retry, stop: loop.stop };
}
