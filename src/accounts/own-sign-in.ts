import type { AccountConfig, AgentConfig } from '../../config/types.ts';
import { OWN_SIGN_IN } from './pool.ts';

type Cli = AgentConfig['cli'];

const OWN: Record<Cli, AccountConfig> = {
  claude: { name: OWN_SIGN_IN },
  codex: { name: `${OWN_SIGN_IN}-codex`, cli: 'codex' },
};

/** With no account configured, the pool has one: the agent CLI's own sign-in. */
export function orOwnSignIn(accounts: AccountConfig[]): AccountConfig[] {
  return accounts.length > 0 ? accounts : [OWN.claude];
}

/** The accounts that this CLI may be given, in order; with none, its own sign-in. */
export function accountsFor(cli: Cli, accounts: AccountConfig[]): AccountConfig[] {
  const own = accounts.filter((account) => (account.cli ?? 'claude') === cli);
  return own.length > 0 ? own : [OWN[cli]];
}

/** Those accounts, and the own sign-in of each CLI that has none of them. */
export function withOwnSignIns(accounts: AccountConfig[]): AccountConfig[] {
  const own = Object.values(OWN).filter((each) => accountsFor(each.cli ?? 'claude', accounts).includes(each));
  return [...accounts, ...own];
}

export function isOwnSignIn(account: AccountConfig): boolean {
  return Object.values(OWN).includes(account);
}
