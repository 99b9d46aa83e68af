import { expect, test } from 'vitest';
import type { RunCommand } from '../../../src/chat/command.ts';
import { UserError } from '../../../src/infra/errors.ts';
import type { Story } from '../../../src/pipeline/machine/story.ts';
import { localUrl } from '../../../src/server/http/server.ts';
import { words } from '../../chat/harness.ts';
import { useRedis } from '../../support/redis.ts';
import { serveChat, TOKEN } from './harness.ts';

const redis = useRedis();

const goesOn: RunCommand = async () => ({ ok: true, message: words('Running the gates.'), followUp: true });

test('all but the health routes need the token, unknown ones too', async () => {
  const { call, ran } = await serveChat(await redis.database());
  for (const authorization of ['', 'Bearer', `Bearer ${TOKEN}x`, `Bearer ${TOKEN.slice(1)}`, TOKEN]) {
    for (const path of ['/api/stories', '/nowhere', '/webhook/slack'])
      expect((await call(path, undefined, { authorization })).status).toBe(401);
    expect((await call('/api/command', { text: 'status' }, { authorization })).status).toBe(401);
  }
  expect(ran()).toEqual([]);
  for (const path of ['/healthz', '/readyz'])
    expect((await call(path, undefined, { authorization: '' })).status).toBe(200);
  expect((await call('/nowhere')).status).toBe(404);
});

test('/readyz says what is down', async () => {
  const readiness = () => [
    { name: 'redis', up: true },
    { name: 'slack', up: false, detail: 'No answer.' },
  ];
  const { call } = await serveChat(await redis.database(), undefined, { readiness });
  expect(await call('/readyz')).toEqual({
    status: 503,
    body: { ok: false, down: [{ name: 'slack', detail: 'No answer.' }] },
  });
});

test('a command runs as an operator, under its Idempotency-Key if it has one', async () => {
  const run: RunCommand = async ({ text }) => ({ ok: text === 'status', message: words(text), data: { n: 1 } });
  const { call, requests } = await serveChat(await redis.database(), run);
  expect(await call('/api/command', { text: 'status' })).toEqual({
    status: 200,
    body: { ok: true, text: 'status', data: { n: 1 } },
  });
  expect(await call('/api/command', { text: 'nonsense' })).toMatchObject({ status: 200, body: { ok: false } });
  await call('/api/command', { text: 'new A' }, { 'idempotency-key': 'k' });
  await call('/api/command', { text: 'new A' }, { 'idempotency-key': 'k' });
  expect(requests[0]).toMatchObject({ role: 'operator', replyTo: { transport: 'api' } });
  expect(requests[2].id).toBe(requests[3].id);
  expect(new Set(requests.map(({ id }) => id)).size).toBe(3);
});

test.each([['{"text":'], [{}], [{ text: ' ' }], [{ text: 7 }], [{ text: 'status', wait: 'yes' }]])(
  'the body %j gets 400',
  async (body) => {
    const { call } = await serveChat(await redis.database());
    expect(await call('/api/command', body)).toMatchObject({ status: 400, body: { ok: false } });
  },
);

test('"wait" adds the follow-up and its verdict, also for a caller who asks again afterwards', async () => {
  const { call, chat, requests } = await serveChat(await redis.database(), goesOn);
  const ask = (wait: boolean) => call('/api/command', { text: 'recheck 1', wait }, { 'idempotency-key': 'error' });
  expect((await ask(false)).body).toEqual({ ok: true, text: 'Running the gates.', data: null, followUp: true });

  const waiting = ask(true);
  await expect.poll(() => requests).toHaveLength(2);
  await chat.send(requests[0].replyTo, words('They failed.'), 'result', { ok: false });
  const both = { ok: false, text: 'Running the gates.\n\nThey failed.', data: null };
  expect((await waiting).body).toEqual(both);
  expect((await ask(true)).body).toEqual(both);
});

test('/api/stories lists, filters and validates', async () => {
  const story = (id: number, stage: string, stuck: object | null = null) =>
    ({ id, name: `Story ${id}`, type: 'bug', stage, stuck, tries: { retries: 2 }, sessionId: 'private' }) as Story;
  const { call } = await serveChat(await redis.database(), undefined, {
    pipeline: {
      stories: async () => [story(1, 'backlog'), story(2, 'qa', { status: 'blocked' })],
      archived: async () => [story(3, 'archived')],
    },
    ledger: { storyTotals: async () => new Map([[2, 0.06]]) },
  });
  const ids = async (query: string) => (await call(`/api/stories${query}`)).body.stories.map(({ id }: Story) => id);
  expect((await call('/api/stories')).body.stories).toEqual([
    { id: 1, name: 'Story 1', type: 'bug', stage: 'backlog', status: null, retries: 2, costUsd: 0 },
    { id: 2, name: 'Story 2', type: 'bug', stage: 'qa', status: 'blocked', retries: 2, costUsd: 0.06 },
  ]);
  expect(await ids('?stage=qa')).toEqual([2]);
  expect(await ids('?stage=archived')).toEqual([3]);
  expect(await call('/api/stories?stage=q')).toMatchObject({
    status: 400,
    body: { text: expect.stringContaining('backlog') },
  });
});

test("until the project has started, its routes answer 503 and the bot's own work", async () => {
  const { call } = await serveChat(await redis.database(), undefined, { project: () => undefined });
  expect(await call('/api/stories')).toMatchObject({
    status: 503,
    body: { text: expect.stringContaining('starting') },
  });
  expect((await call('/api/stories', undefined, { authorization: '' })).status).toBe(401);
  expect((await call('/oauth/status')).status).toBe(200);
});

test('with Redis down the API answers 503', async () => {
  const db = await redis.database();
  const { call } = await serveChat(db);
  await redis.kill();
  await expect.poll(db.isUp).toBe(false);
  expect((await call('/api/command', { text: 'status' })).status).toBe(503);
  expect((await call('/api/stories')).status).toBe(503);
});

test('an unexpected failure goes to the log, and the caller gets only its id', async () => {
  const { call, logged } = await serveChat(await redis.database(), () => Promise.reject(new Error('inner detail')));
  const { status, body } = await call('/api/command', { text: 'status' });
  expect(status).toBe(500);
  expect(body.text).not.toContain('inner detail');
  expect(logged.join()).toContain(body.text.match(/[0-9a-f]{8}/)[0]);
});

test('a port in use is an error that names the key', async () => {
  const db = await redis.database();
  const port = Number(new URL((await serveChat(db)).url).port);
  const error = await serveChat(db, undefined, { port }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UserError);
  expect(error.message).toContain('server.port');
});

test('a server on every interface gives a loopback URL', () => {
  expect(localUrl({ address: '0.0.0.0', port: 3001 })).toBe('http://127.0.0.1:3001');
  expect(localUrl({ address: '::', port: 3001 })).toBe('http://[::1]:3001');
});

test('close ends idle and waiting connections', async () => {
  const { call, server, requests } = await serveChat(await redis.database(), goesOn);
  const waiting = call('/api/command', { text: 'recheck 1', wait: true }).catch(() => 'cut off');
  await call('/healthz');
  await expect.poll(() => requests).toHaveLength(1);
  await server.close();
  expect(await waiting).toBe('cut off');
});
