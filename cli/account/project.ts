import { dirname } from 'node:path';
import { z } from 'zod';
import { configFile, locateProject } from '../../config/location.ts';
import { resolvePath } from '../../config/secrets.ts';
import { readToml } from '../../config/toml-file.ts';
import type { AccountConfig } from '../../config/types.ts';
import { validate } from '../../config/validate.ts';
import { type Catalog, openCatalog } from '../../src/accounts/catalog.ts';
import { createEnrolment, type Enrolment } from '../../src/accounts/enrolment.ts';
import { type AccountReport, accountReport } from '../../src/accounts/report.ts';
import { createSignIns } from '../../src/accounts/sign-in.ts';
import { toAccountConfig, writtenAccount } from '../../src/accounts/written-account.ts';
import { claimIdentity } from '../../src/git/project-identity.ts';
import { readEndpoint } from '../../src/http/endpoint-file.ts';
import { silentLogger } from '../../src/log.ts';
import { createLauncher } from '../../src/process/launcher.ts';

const ANSWER_MS = 10_000;

export interface ProjectAccounts {
  /** The accounts of bot.toml. Their secrets are not read, since this shell may lack the service's variables. */
  configured: AccountConfig[];
  catalog: Catalog;
  enrolment: Enrolment;
  /** Undefined if no service answers. One that does has read the catalog by then. */
  askService(): Promise<AccountReport[] | undefined>;
}

async function readConfigured(file: string): Promise<AccountConfig[]> {
  const schema = z.object({ account: z.array(writtenAccount).default([]) });
  const { account } = validate(schema, { file, document: await readToml(file), problems: [] });
  return account.map((each) =>
    toAccountConfig({ ...each, config_dir: each.config_dir && resolvePath(each.config_dir, dirname(file)) }),
  );
}

async function callService(dataDir: string, path: string, body?: unknown): Promise<unknown> {
  const endpoint = await readEndpoint(dataDir);
  if (!endpoint) return undefined;
  return fetch(endpoint.url + path, {
    method: body ? 'POST' : 'GET',
    headers: { Authorization: `Bearer ${endpoint.token}` },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(ANSWER_MS),
  })
    .then((response) => response.json())
    .catch(() => undefined);
}

/** Works before the first `serve`, too. */
export async function openAccounts(dir: string, env: NodeJS.ProcessEnv): Promise<ProjectAccounts> {
  const location = await locateProject(dir);
  const botFile = configFile(location, 'bot.toml');
  const configured = await readConfigured(botFile);
  const { dataDir } = await claimIdentity(location.root, env);
  const catalog = openCatalog(dataDir);
  const enrolment = createEnrolment({
    ...{ dataDir, catalog, botFile },
    signIns: createSignIns(createLauncher({ dataDir, env, log: silentLogger }), env),
    configured: () => configured,
    // A service that is stopped tries every sign-in again when it starts.
    onSignedInAgain: (name) => callService(dataDir, '/api/command', { text: `accounts retry ${name}` }),
  });
  async function askService(): Promise<AccountReport[] | undefined> {
    const answer = await callService(dataDir, '/oauth/status');
    return z.object({ accounts: z.array(accountReport) }).safeParse(answer).data?.accounts;
  }
  return { configured, catalog, enrolment, askService };
}
