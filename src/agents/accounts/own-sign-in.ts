import { AGENT_CLIS, type AgentCli, DEFAULT_CLI } from '../../../config/agent-clis.ts';
import type { AccountConfig } from '../../../config/types.ts';

/** The account name that is shown for the agent CLI's own sign-in. */
const OWN_NAME = 'default';

const OWN: AccountConfig[] = AGENT_CLIS.map((cli) =>
  cli === DEFAULT_CLI ? { name: OWN_NAME } : { name: `${OWN_NAME}-${cli}`, cli },
);

export function cliOf({ cli = DEFAULT_CLI }: Pick<AccountConfig, 'cli'>): AgentCli {
  return cli;
}

/** Adds the CLI's own sign-in for each CLI that has no account. */
export function withOwnSignIns(accounts: AccountConfig[]): AccountConfig[] {
  return [...accounts, ...OWN.filter((own) => !accounts.some((account) => cliOf(account) === cliOf(own)))];
}

/** The accounts that this CLI may be given, in order; with none, its own sign-in. */
export function accountsFor(cli: AgentCli, accounts: AccountConfig[]): AccountConfig[] {
  return withOwnSignIns(accounts).filter((account) => cliOf(account) === cli);
}

/** With no account configured, the pool has one: the agent CLI's own sign-in. */
export function orOwnSignIn(accounts: AccountConfig[]): AccountConfig[] {
  return accounts.length > 0 ? accounts : accountsFor(DEFAULT_CLI, []);
}

export function isOwnSignIn(account: AccountConfig): boolean {
  return OWN.includes(account);
}
