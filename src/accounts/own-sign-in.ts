import type { AccountConfig } from '../../config/types.ts';
import { OWN_SIGN_IN } from './pool.ts';

const OWN: AccountConfig = { name: OWN_SIGN_IN };

/** With no account configured, the pool has one: the agent CLI's own sign-in. */
export function orOwnSignIn(accounts: AccountConfig[]): AccountConfig[] {
  return accounts.length > 0 ? accounts : [OWN];
}

export function isOwnSignIn(account: AccountConfig): boolean {
  return account === OWN;
}
