import { z } from 'zod';
import { type AccountReport, accountReport } from '../src/agents/accounts/account-report.ts';
import { readEndpoint } from '../src/server/http/endpoint-file.ts';

const ANSWER_MS = 10_000;

/** A quick call to the project's running service. Undefined if none answers. */
export async function callService(dataDir: string, path: string, body?: unknown): Promise<unknown> {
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

export async function accountsOfService(dataDir: string): Promise<AccountReport[] | undefined> {
  const answer = await callService(dataDir, '/oauth/status');
  return z.object({ accounts: z.array(accountReport) }).safeParse(answer).data?.accounts;
}
