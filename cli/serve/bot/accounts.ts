import { createAccountAdmin } from '../../../src/agents/accounts/account-admin.ts';
import { openAccountFiles } from '../../../src/agents/accounts/account-files.ts';
import {
  type AccountList,
  type AccountListOptions,
  startAccountList,
} from '../../../src/agents/accounts/account-list.ts';
import { createSignIns } from '../../../src/agents/accounts/sign-in.ts';
import { createSignInRelay } from '../../../src/agents/accounts/sign-in-relay.ts';
import { createLauncher } from '../../../src/infra/process/launcher.ts';
import type { AccountRouteOptions } from '../../../src/server/http/account-routes.ts';

export interface AccountsOptions extends Omit<AccountListOptions, 'accountFiles'> {
  dataDir: string;
  botFile: string;
}

export interface Accounts extends Pick<AccountRouteOptions, 'accountFiles' | 'accountAdmin' | 'relay'> {
  accountList: AccountList;
  stop(): Promise<unknown>;
}

/** The accounts of a running service, and the means to change them from its page. */
export async function startAccounts({ dataDir, botFile, ...options }: AccountsOptions): Promise<Accounts> {
  const { configured, env, log } = options;
  const accountFiles = openAccountFiles(dataDir);
  const accountList = await startAccountList({ ...options, accountFiles });
  const signIns = createSignIns(createLauncher({ dataDir, env, log }), env);
  const accountAdmin = createAccountAdmin({
    dataDir,
    accountFiles,
    signIns,
    botFile,
    configured,
    onSignedInAgain: accountList.retry,
  });
  const relay = createSignInRelay(accountAdmin, log);
  return {
    accountList,
    accountFiles,
    accountAdmin,
    relay,
    stop: () => Promise.all([relay.stop(), accountList.stop()]),
  };
}
