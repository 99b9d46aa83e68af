import { onTestFinished } from 'vitest';
import { startAccounts } from '../../../cli/serve/bot/accounts.ts';
import { createLedger } from '../../../src/agents/cost/ledger.ts';
import type { RunCommand } from '../../../src/chat/command.ts';
import { UserError } from '../../../src/infra/errors.ts';
import type { Database } from '../../../src/infra/redis/database.ts';
import { type ProjectApiOptions, projectApi } from '../../../src/server/http/project-api.ts';
import { startHttpServer } from '../../../src/server/http/server.ts';
import { standInCli } from '../../agents/accounts/sign-in-stand-in.ts';
import { openChat } from '../../chat/harness.ts';
import { scratchFolder } from '../../support/repository.ts';

export const TOKEN = 'token-for-tests';

type ServerOptions = Parameters<typeof startHttpServer>[0];

/** A started chat behind a real HTTP server, with an empty board unless one is given. */
export async function serveChat(
  db: Database,
  run?: RunCommand,
  overrides: Partial<ServerOptions & ProjectApiOptions> = {},
) {
  const opened = openChat(db, run);
  await opened.chat.start();
  const { log } = opened;
  const [ledger, dataDir] = [createLedger(db), scratchFolder()];
  const configured = () => [{ name: 'main', apiKey: 'hush-main' }];
  const env = { PATH: standInCli(dataDir).path };
  const accounts = await startAccounts({ db, ledger, dataDir, botFile: 'bot.toml', configured, env, log });
  onTestFinished(async () => void (await accounts.stop()));
  const shared = { db, redact: (text: string) => text, zone: () => 'Europe/London' };
  const api = projectApi({
    ...shared,
    pipeline: {
      stories: async () => [],
      archived: async () => [],
      story: () => Promise.reject(new UserError('No story.')),
    },
    ledger,
    callTool: async () => ({ text: 'No tools here.' }),
    metrics: async () => '',
    ...overrides,
  });
  const server = await startHttpServer({
    host: '127.0.0.1',
    port: 0,
    apiToken: TOKEN,
    ...shared,
    log,
    accounts,
    chat: opened.chat,
    project: () => ({ api }),
    readiness: opened.chat.health,
    ...overrides,
  });
  onTestFinished(() => server.close());

  async function call(path: string, body?: unknown, headers: Record<string, string> = {}) {
    const response = await fetch(server.url + path, {
      method: body === undefined ? 'GET' : 'POST',
      headers: { authorization: `Bearer ${TOKEN}`, ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
    return { status: response.status, body: await response.json() };
  }
  return { ...opened, server, url: server.url, call, accounts, ledger };
}
