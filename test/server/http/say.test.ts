import { spawnSync } from 'node:child_process';
import { mkdtemp, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { say } from '../../../cli/say.ts';
import type { RunCommand } from '../../../src/chat/command.ts';
import { removeEndpoint, resolveApiToken, writeEndpoint } from '../../../src/server/http/endpoint-file.ts';
import { words } from '../../chat/harness.ts';
import { useRedis } from '../../support/redis.ts';
import { serveChat, TOKEN } from './harness.ts';

const redis = useRedis();
let dataDir: string;

beforeEach(async () => {
  dataDir = await mkdtemp(join(tmpdir(), 'gangline-say-'));
});
afterEach(() => rm(dataDir, { recursive: true, force: true }));

async function said(text: string, json = false) {
  const [out, err] = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write').mockReturnValue(true));
  const code = await say({ dataDir, text, json });
  const result = { code, out: out.mock.calls.join(''), err: err.mock.calls.join('') };
  vi.restoreAllMocks();
  return result;
}

async function serve(run?: RunCommand) {
  const service = await serveChat(await redis.database(), run);
  await writeEndpoint(dataDir, { url: service.url, token: TOKEN });
  return service;
}

test('a generated token is kept, a configured one wins, and only the owner can read the files', async () => {
  const token = await resolveApiToken(dataDir, undefined);
  expect(token.length).toBeGreaterThan(40);
  expect(await resolveApiToken(dataDir, undefined)).toBe(token);
  expect(await resolveApiToken(dataDir, 'mine')).toBe('mine');
  await writeEndpoint(dataDir, { url: 'http://127.0.0.1:1', token });
  const modes = (await readdir(dataDir)).map(async (name) => (await stat(join(dataDir, name))).mode & 0o777);
  expect(await Promise.all(modes)).toEqual([0o600, 0o600]);
});

test('prints the reply, safe for a terminal, or as JSON', async () => {
  await serve();
  expect(await said('\x1b[31mstatus')).toEqual({ code: 0, out: 'ran status\n', err: '' });
  expect(JSON.parse((await said('status', true)).out)).toEqual({ ok: true, text: 'ran status', data: null });
});

test('waits for a follow-up, and exits 1 when that fails', async () => {
  const { chat, requests } = await serve(async () => ({ ok: true, message: words('Checking.'), followUp: true }));
  const result = said('recheck 1');
  await expect.poll(() => requests).toHaveLength(1);
  await chat.send(requests[0].replyTo, words('Failed.'), 'result', { ok: false });
  expect(await result).toEqual({ code: 1, out: 'Checking.\n\nFailed.\n', err: '' });
});

test('names the fix when the service is not running', async () => {
  const notRunning = { code: 1, out: '', err: expect.stringContaining('gangline serve') };
  const { server } = await serve();
  await server.close();
  expect(await said('status')).toEqual(notRunning);
  await removeEndpoint(dataDir);
  expect(await said('status')).toEqual(notRunning);
});

test("sends nothing to whoever has a killed service's port now", async () => {
  const { url, ran } = await serve();
  const { pid } = spawnSync(process.execPath, ['--version']);
  await writeFile(join(dataDir, 'endpoint.json'), JSON.stringify({ url, token: TOKEN, pid }));
  expect((await said('status')).code).toBe(1);
  expect(ran()).toEqual([]);
});
