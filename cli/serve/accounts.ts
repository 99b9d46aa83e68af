import { createEnrolment } from '../../src/agents/accounts/account-admin.ts';
import { openCatalog } from '../../src/agents/accounts/account-files.ts';
import { type Roster, type RosterOptions, startRoster } from '../../src/agents/accounts/account-list.ts';
import { createSignIns } from '../../src/agents/accounts/sign-in.ts';
import { createSignInRelay } from '../../src/agents/accounts/sign-in-relay.ts';
import { createLauncher } from '../../src/infra/process/launcher.ts';
import type { AccountRouteOptions } from '../../src/server/http/account-routes.ts';

export interface AccountsOptions extends Omit<RosterOptions, 'catalog'> {
  dataDir: string;
  botFile: string;
}

export interface Accounts extends Pick<AccountRouteOptions, 'catalog' | 'enrolment' | 'relay'> {
  roster: Roster;
  stop(): Promise<unknown>;
}

/** The accounts of a running service, and the means to change them from its page. */
export async function startAccounts({ dataDir, botFile, ...options }: AccountsOptions): Promise<Accounts> {
  const { configured, env, log } = options;
  const catalog = openCatalog(dataDir);
  const roster = await startRoster({ ...options, catalog });
  const signIns = createSignIns(createLauncher({ dataDir, env, log }), env);
  const enrolment = createEnrolment({ dataDir, catalog, signIns, botFile, configured, onSignedInAgain: roster.retry });
  const relay = createSignInRelay(enrolment, log);
  return { roster, catalog, enrolment, relay, stop: () => Promise.all([relay.stop(), roster.stop()]) };
}
