import { dirname } from 'node:path';
import { z } from 'zod';
import { configFile, locateProject } from '../../config/location.ts';
import { resolvePath } from '../../config/secrets.ts';
import { readToml } from '../../config/toml-file.ts';
import type { AccountConfig } from '../../config/types.ts';
import { validate } from '../../config/validate.ts';
import { type AccountAdmin, createAccountAdmin } from '../../src/agents/accounts/account-admin.ts';
import { type AccountFiles, openAccountFiles } from '../../src/agents/accounts/account-files.ts';
import type { AccountReport } from '../../src/agents/accounts/account-report.ts';
import { createSignIns } from '../../src/agents/accounts/sign-in.ts';
import { toAccountConfig, writtenAccount } from '../../src/agents/accounts/written-account.ts';
import { claimIdentity } from '../../src/infra/git/project-identity.ts';
import { silentLogger } from '../../src/infra/log.ts';
import { createLauncher } from '../../src/infra/process/launcher.ts';
import { accountsOfService, callService } from '../call-service.ts';

export interface ProjectAccounts {
  /** The accounts of bot.toml. Their secrets are not read, since this shell may lack the service's variables. */
  configured: AccountConfig[];
  accountFiles: AccountFiles;
  accountAdmin: AccountAdmin;
  /** Undefined if no service answers. One that does has read the account files by then. */
  askService(): Promise<AccountReport[] | undefined>;
}

async function readConfigured(file: string): Promise<AccountConfig[]> {
  const schema = z.object({ account: z.array(writtenAccount).default([]) });
  const { account } = validate(schema, { file, document: await readToml(file), problems: [] });
  return account.map((each) =>
    toAccountConfig({ ...each, config_dir: each.config_dir && resolvePath(each.config_dir, dirname(file)) }),
  );
}

/** Works before the first `serve`, too. */
export async function openAccounts(dir: string, env: NodeJS.ProcessEnv): Promise<ProjectAccounts> {
  const location = await locateProject(dir);
  const botFile = configFile(location, 'bot.toml');
  const configured = await readConfigured(botFile);
  const { dataDir } = await claimIdentity(location.root, env);
  const accountFiles = openAccountFiles(dataDir);
  const accountAdmin = createAccountAdmin({
    ...{ dataDir, accountFiles, botFile },
    signIns: createSignIns(createLauncher({ dataDir, env, log: silentLogger }), env),
    configured: () => configured,
    // A service that is stopped tries every sign-in again when it starts.
    onSignedInAgain: (name) => callService(dataDir, '/api/command', { text: `accounts retry ${name}` }),
  });
  return { configured, accountFiles, accountAdmin, askService: () => accountsOfService(dataDir) };
}
