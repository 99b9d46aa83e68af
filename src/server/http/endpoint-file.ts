import { randomBytes } from 'node:crypto';
import { mkdir, readFile, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { codeOf, unlessMissing } from '../../infra/errors.ts';
import { replaceFile } from '../../infra/files/replace-file.ts';
import { parseJson } from '../../infra/json.ts';

const ENDPOINT_FILE = 'endpoint.json';
const TOKEN_FILE = 'api-token';

const endpointSchema = z.object({ url: z.url(), token: z.string(), pid: z.int().positive() });

/** How a program on this machine reaches the running service. */
export interface Endpoint {
  url: string;
  token: string;
}

async function readIfPresent(path: string): Promise<string> {
  return (await readFile(path, 'utf8').catch(unlessMissing)) ?? '';
}

async function writeSecret(path: string, text: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  await replaceFile(path, `${text}\n`, { mode: 0o600, flush: 'none' });
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** The configured token or else the data folder's own, which is made the first time. */
export async function resolveApiToken(dataDir: string, configured: string | undefined): Promise<string> {
  const path = join(dataDir, TOKEN_FILE);
  const known = configured || (await readIfPresent(path)).trim();
  if (known) return known;
  const token = randomBytes(32).toString('base64url');
  await writeSecret(path, token);
  return token;
}

export function writeEndpoint(dataDir: string, { url, token }: Endpoint): Promise<void> {
  return writeSecret(join(dataDir, ENDPOINT_FILE), JSON.stringify({ url, token, pid: process.pid }));
}

export function removeEndpoint(dataDir: string): Promise<void> {
  return rm(join(dataDir, ENDPOINT_FILE), { force: true });
}

/** Undefined when no service runs. A killed one leaves its file behind, and its port may be someone else's by now. */
export async function readEndpoint(dataDir: string): Promise<Endpoint | undefined> {
  const stored = endpointSchema.safeParse(parseJson(await readIfPresent(join(dataDir, ENDPOINT_FILE))));
  return stored.success && isAlive(stored.data.pid) ? { url: stored.data.url, token: stored.data.token } : undefined;
}
