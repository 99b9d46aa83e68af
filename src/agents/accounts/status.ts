import type { AccountConfig } from '../../../config/types.ts';
import { kindOf } from './kind.ts';
import { orOwnSignIn, withOwnSignIns } from './own-sign-in.ts';
import type { AccountState, Pool } from './pool.ts';
import type { AccountStatus } from './report.ts';

type Listed = AccountState & { kind: string };

export function iso(at: number | null): string | null {
  return at === null ? null : new Date(at).toISOString();
}

export function standingOf({ name, status, resetsAt, reason, kind }: Listed): AccountStatus {
  return { name, status, resetsAt: iso(resetsAt), reason, kind };
}

/** The accounts to show to people: the given ones, and the own sign-in of each CLI that has none. */
export async function listAccounts(pool: Pick<Pool, 'states'>, accounts: AccountConfig[]): Promise<Listed[]> {
  const candidates = withOwnSignIns(accounts);
  const configuredNames = orOwnSignIn(accounts).map(({ name }) => name);
  const states = await pool.states(candidates);
  return (
    states
      .map((state, index) => ({ ...state, kind: kindOf(candidates[index] as AccountConfig) }))
      // A CLI that no agent uses has no account worth listing.
      .filter(({ name, runs }) => configuredNames.includes(name) || runs > 0)
  );
}
