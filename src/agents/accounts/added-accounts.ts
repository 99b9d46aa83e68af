import { dirname } from 'node:path';
import { readSecrets } from '../../../config/secrets.ts';
import type { AccountConfig } from '../../../config/types.ts';
import type { AccountFile, AccountFiles } from './account-files.ts';
import { cliOf } from './own-sign-in.ts';
import { findByName, toAccountConfig, type WrittenAccount } from './written-account.ts';

export interface AddedAccount {
  account: AccountConfig;
  revision?: string;
  /** Why it cannot be used. It stays in the pool, which would otherwise fall back on a sign-in that nobody chose. */
  problem?: string;
}

async function resolve(listing: AccountFile, env: NodeJS.ProcessEnv): Promise<AddedAccount> {
  if ('damaged' in listing) {
    return { account: { name: listing.damaged }, problem: `${listing.file} is damaged. Add the account again.` };
  }
  const { account, revision, file } = listing;
  const { document, problems } = await readSecrets(account, { env, folder: dirname(file) });
  if (problems[0]) return { account: { name: account.name }, revision, problem: `Its secret ${problems[0].message}` };
  return { account: toAccountConfig(document as WrittenAccount), revision };
}

/** The accounts of the account files, with their secrets read. */
export async function readAddedAccounts(accountFiles: AccountFiles, env: NodeJS.ProcessEnv): Promise<AddedAccount[]> {
  return Promise.all((await accountFiles.list()).map((listing) => resolve(listing, env)));
}

/** In the order in which they are tried. If two have the same name, the one in bot.toml wins. */
export function mergeAccounts(
  configured: AccountConfig[],
  added: AccountConfig[],
  env: NodeJS.ProcessEnv,
): AccountConfig[] {
  const all = [...configured, ...added.filter(({ name }) => !findByName(configured, name))];
  const apiKeyHelper = env.ANTHROPIC_API_KEY_HELPER?.trim();
  if (all.some((account) => cliOf(account) === 'claude') || !apiKeyHelper) return all;
  return [
    ...all,
    {
      name: 'helper',
      apiKeyHelper,
      baseUrl: URL.parse(env.ANTHROPIC_BASE_URL ?? '') ? env.ANTHROPIC_BASE_URL : undefined,
    },
  ];
}
