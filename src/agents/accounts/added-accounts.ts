import { dirname } from 'node:path';
import { readSecrets } from '../../../config/secrets.ts';
import type { AccountConfig } from '../../../config/types.ts';
import type { Catalog, Listing } from './account-files.ts';
import { cliOf } from './own-sign-in.ts';
import { named, toAccountConfig, type WrittenAccount } from './written-account.ts';

export interface Added {
  account: AccountConfig;
  revision?: string;
  /** Why it cannot be used. It stays in the pool, which would otherwise fall back on a sign-in that nobody chose. */
  problem?: string;
}

async function resolve(listing: Listing, env: NodeJS.ProcessEnv): Promise<Added> {
  if ('damaged' in listing) {
    return { account: { name: listing.damaged }, problem: `${listing.file} is damaged. Add the account again.` };
  }
  const { account, revision, file } = listing;
  const { document, problems } = await readSecrets(account, { env, folder: dirname(file) });
  if (problems[0]) return { account: { name: account.name }, revision, problem: `Its secret ${problems[0].message}` };
  return { account: toAccountConfig(document as WrittenAccount), revision };
}

/** The accounts of the account files, with their secrets read. */
export async function readAdded(catalog: Catalog, env: NodeJS.ProcessEnv): Promise<Added[]> {
  return Promise.all((await catalog.list()).map((listing) => resolve(listing, env)));
}

/** In the order in which they are tried. If two have the same name, the one in bot.toml wins. */
export function mergeAccounts(
  configured: AccountConfig[],
  added: AccountConfig[],
  env: NodeJS.ProcessEnv,
): AccountConfig[] {
  const all = [...configured, ...added.filter(({ name }) => !named(configured, name))];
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
