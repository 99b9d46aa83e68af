import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { AccountConfig } from '../../../config/types.ts';
import { UserError } from '../../infra/errors.ts';
import type { AccountFiles } from './account-files.ts';
import { cliOf } from './own-sign-in.ts';
import type { LoginCommand, SignIns } from './sign-in.ts';
import { checkName, findByName, inheritEndpoint, type WrittenAccount } from './written-account.ts';

export interface ConfiguredAccount {
  name: string;
  /** True if an account of that name existed before. */
  renewed: boolean;
}

/** Runs the CLI's sign-in for a person. Rejects, with the reason, if it fails. */
export type RunLogin = (login: LoginCommand) => Promise<void>;

/** Adds and removes accounts. It needs no running service. */
export interface AccountAdmin {
  add(account: WrittenAccount): Promise<ConfiguredAccount>;
  /** Changes nothing unless the CLI then says that it is signed in. */
  signIn(name: string, run: RunLogin, passEnv?: string[]): Promise<ConfiguredAccount>;
  remove(name: string): Promise<void>;
}

export interface AccountAdminOptions {
  dataDir: string;
  accountFiles: AccountFiles;
  signIns: SignIns;
  botFile: string;
  /** The accounts of bot.toml. */
  configured(): Pick<AccountConfig, 'name' | 'cli' | 'configDir'>[];
  /** Called when an account of bot.toml was signed in again, because that changes no account file. */
  onSignedInAgain(name: string): Promise<unknown>;
}

export function createAccountAdmin(options: AccountAdminOptions): AccountAdmin {
  const { accountFiles, signIns, botFile, configured } = options;
  const folders = join(options.dataDir, 'sign-ins');

  function requireFree(name: string): void {
    const taken = findByName(configured(), name);
    if (taken)
      throw new UserError(`Account "${taken.name}" is in ${botFile}. Change it there, or choose another name.`);
    checkName(name);
  }

  async function retire(account: WrittenAccount | undefined): Promise<void> {
    if (account?.config_dir && dirname(account.config_dir) === folders) await signIns.retire(account.config_dir);
  }

  async function add(account: WrittenAccount): Promise<ConfiguredAccount> {
    requireFree(account.name);
    const listing = await accountFiles.find(account.name);
    const earlier = listing && 'account' in listing ? listing.account : undefined;
    // Keep the first spelling of the name: the account's costs are recorded under it.
    const name = earlier?.name ?? account.name;
    await accountFiles.save({ ...inheritEndpoint(earlier, account), name });
    await retire(earlier);
    return { name, renewed: listing !== undefined };
  }

  async function signIn(name: string, run: RunLogin, passEnv?: string[]): Promise<ConfiguredAccount> {
    async function signInAt(folder: string): Promise<void> {
      await run(await signIns.login(folder, passEnv));
      if (!(await signIns.isSignedIn(folder))) throw new UserError('The CLI says that it is not signed in. Try again.');
    }

    const known = findByName(configured(), name);
    if (known?.configDir) {
      if (cliOf(known) !== 'claude') {
        const fix = `Sign in with that CLI itself, in ${known.configDir}, and then say "accounts retry ${known.name}".`;
        throw new UserError(`Account "${known.name}" is for ${known.cli}. ${fix}`);
      }
      await mkdir(known.configDir, { recursive: true, mode: 0o700 });
      await signInAt(known.configDir);
      await options.onSignedInAgain(known.name);
      return { name: known.name, renewed: true };
    }
    requireFree(name);
    await mkdir(folders, { recursive: true, mode: 0o700 });
    // Always a new folder, so that a failure leaves an earlier sign-in alone. It is never moved, because a keychain
    // finds the sign-in by the folder's path.
    const folder = await mkdtemp(join(folders, `${name}-`));
    try {
      await signInAt(folder);
    } catch (error) {
      await rm(folder, { recursive: true, force: true });
      throw error;
    }
    return add({ name, config_dir: folder });
  }

  async function remove(name: string): Promise<void> {
    const listing = await accountFiles.find(name);
    if (!listing) {
      const known = findByName(configured(), name);
      if (known) throw new UserError(`Account "${known.name}" is in ${botFile}. Delete its [[account]] section there.`);
      throw new UserError(`No account "${name}" was added. \`gangline account list\` shows the ones there are.`);
    }
    await accountFiles.remove(name);
    if ('account' in listing) await retire(listing.account);
  }

  return { add, signIn, remove };
}
