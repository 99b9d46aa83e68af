import type { AccountConfig } from '../../../config/types.ts';
import type { ServiceNotice } from '../../chat/service-notices.ts';
import { UserError } from '../../infra/errors.ts';
import type { AccountPool, Outage } from '../accounts/account-pool.ts';
import type { KeyHelpers } from '../accounts/key-helper.ts';
import { isOwnSignIn } from '../accounts/own-sign-in.ts';
import type { AgentEnding } from '../clis/agent-port.ts';
import { exhaustionNotice, swapNotice } from './account-notices.ts';
import type { AgentTask } from './task.ts';

const UNKNOWN_RESET_MS = 30 * 60_000;
/** A reset that is reported as past must not turn into a tight loop of requests. */
const SHORTEST_LIMIT_MS = 5000;
const CLOCK_SKEW_MS = 60_000;
const HELPER_RETRY_MS = 60_000;
const UNLISTED_RETRY_MS = 5 * 60_000;

export type AccountFailure = Extract<AgentEnding, { kind: 'quota' | 'bad-credential' | 'no-credit' }>;

export interface ChosenAccount {
  account: AccountConfig;
  /**
   * What the CLI is given: the account with its key helper replaced by the key. Undefined for the CLI's own sign-in.
   */
  credential: AccountConfig | undefined;
}

/** Chooses an account for each run of one task, in the configured order. */
export interface AccountRotation {
  /** Undefined when the task is aborted, or when no account can be used. In the second case it posts a notice. */
  next(): Promise<ChosenAccount | undefined>;
  /** `hadWorked`: the model answered at least once with this credential. */
  failed(chosen: ChosenAccount, failure: AccountFailure, hadWorked: boolean): Promise<void>;
}

export interface AccountRotationOptions {
  pool: AccountPool;
  keys: KeyHelpers;
  accounts(): AccountConfig[];
  /** False for a CLI's own sign-in that `accounts` does not show, so that no person can put it back in use. */
  isListed(account: AccountConfig): boolean;
  post(notice: ServiceNotice): Promise<void>;
}

export function isAccountFailure(ending: AgentEnding): ending is AccountFailure {
  return ending.kind === 'quota' || ending.kind === 'bad-credential' || ending.kind === 'no-credit';
}

function outageOf(failure: AccountFailure, now: number): Outage {
  if (failure.kind === 'quota') {
    const told = failure.resetsAt ?? 0;
    const resetsAt = told < now - CLOCK_SKEW_MS ? now + UNKNOWN_RESET_MS : Math.max(told, now + SHORTEST_LIMIT_MS);
    return { status: 'rate-limited', resetsAt, reason: 'It has reached its usage limit.' };
  }
  const what = failure.kind === 'no-credit' ? 'It has no credit left' : 'Its sign-in was refused';
  return { status: 'expired', reason: `${what}: ${failure.detail.replace(/\.?\s*$/, '.')}` };
}

export function startAccountRotation(
  task: AgentTask,
  { pool, keys, accounts, isListed, post }: AccountRotationOptions,
): AccountRotation {
  const refreshed = new Set<string>();
  let takenOut: string[] = [];

  async function takeOut(account: AccountConfig, outage: Outage): Promise<void> {
    await pool.takeOut(account, outage);
    takenOut.push(account.name);
  }

  async function withCredential(account: AccountConfig): Promise<ChosenAccount | undefined> {
    const { apiKeyHelper, ...rest } = account;
    if (!apiKeyHelper) return { account, credential: isOwnSignIn(account) ? undefined : account };
    try {
      const key = await keys.key(apiKeyHelper, task.signal);
      if (key === undefined) return undefined;
      const isCompatible = (account.provider ?? 'anthropic') !== 'anthropic';
      return { account, credential: isCompatible ? { ...rest, authToken: key } : { ...rest, apiKey: key } };
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      // Retry by itself: running the helper costs nothing at the provider, and its secret store may come back.
      await takeOut(account, { status: 'expired', reason: error.message, retryAt: Date.now() + HELPER_RETRY_MS });
      return undefined;
    }
  }

  async function next(): Promise<ChosenAccount | undefined> {
    if (task.signal.aborted) return undefined;
    const all = accounts();
    const [states, { timezone }] = await Promise.all([pool.states(all), task.limits()]);
    const account = all.find((_, index) => states[index]?.status === 'active');
    if (!account) {
      await post(exhaustionNotice(task, states, timezone));
      return undefined;
    }
    const chosen = await withCredential(account);
    if (!chosen) return next();
    const swapped = states.filter(({ name, status }) => status !== 'active' && takenOut.includes(name));
    takenOut = [];
    await Promise.all([
      pool.noteUse(account),
      ...swapped.map((from) => post(swapNotice(task, from, account.name, timezone))),
    ]);
    return chosen;
  }

  async function failed(
    { account, credential }: ChosenAccount,
    failure: AccountFailure,
    hadWorked: boolean,
  ): Promise<void> {
    if (failure.kind === 'bad-credential' && account.apiKeyHelper) {
      keys.forget(account.apiKeyHelper, credential?.apiKey ?? credential?.authToken ?? '');
      // A long task may outlive several keys, so the account is taken out only when a new key never worked.
      const shouldRetryWithNewKey = hadWorked || !refreshed.has(account.name);
      refreshed.add(account.name);
      if (shouldRetryWithNewKey) return;
    }
    const outage = outageOf(failure, Date.now());
    if (outage.status !== 'expired' || isListed(account)) return takeOut(account, outage);
    await takeOut(account, { ...outage, retryAt: Date.now() + UNLISTED_RETRY_MS, isUnlisted: true });
  }

  return { next, failed };
}
