import type { AccountConfig } from '../../../config/types.ts';
import { accountKind } from './account-kind.ts';
import type { AccountPool, AccountState } from './account-pool.ts';
import type { AccountStatus } from './account-report.ts';
import { orOwnSignIn, withOwnSignIns } from './own-sign-in.ts';

type ListedAccount = AccountState & { kind: string };

export function iso(at: number | null): string | null {
  return at === null ? null : new Date(at).toISOString();
}

export function accountStatusOf({ name, status, resetsAt, reason, kind }: ListedAccount): AccountStatus {
  return { name, status, resetsAt: iso(resetsAt), reason, kind };
}

/** The accounts to show to people: the given ones, and the own sign-in of each CLI that has none. */
export async function listAccounts(
  pool: Pick<AccountPool, 'states'>,
  accounts: AccountConfig[],
): Promise<ListedAccount[]> {
  const candidates = withOwnSignIns(accounts);
  const configuredNames = orOwnSignIn(accounts).map(({ name }) => name);
  const states = await pool.states(candidates);
  return (
    states
      .map((state, index) => ({ ...state, kind: accountKind(candidates[index] as AccountConfig) }))
      // A CLI that no agent uses has no account worth listing.
      .filter(({ name, runs }) => configuredNames.includes(name) || runs > 0)
  );
}
