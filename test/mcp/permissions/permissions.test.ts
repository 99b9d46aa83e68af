import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { redactTokens } from '../../../src/infra/secrets/redactor.ts';
import { toVisibleJson } from '../../../src/mcp/permissions/messages.ts';
import { createPermissions, type NewPermissionRequest } from '../../../src/mcp/permissions/permissions.ts';
import { memoryTransport, openChat } from '../../chat/harness.ts';
import { useRedis } from '../../support/redis.ts';

const redis = useRedis();

async function startPermissions(timeoutMs = 600_000) {
  const db = await redis.database();
  const { chat } = openChat(db);
  const [here, elsewhere] = [memoryTransport('here'), memoryTransport('elsewhere')];
  for (const { transport } of [here, elsewhere]) await chat.attach({ ...transport, fits: () => true });
  await chat.start();
  const permissions = createPermissions({ db, chat, timeoutMs: () => timeoutMs, redact: redactTokens });
  const ended = new AbortController();
  onTestFinished(() => ended.abort());
  const requester = { who: 'coder-1', quotaKey: '1:1' };
  const ask = (request: Partial<NewPermissionRequest> = {}) =>
    permissions.ask({ key: 'first', requester, tool: 'Bash', input: { command: 'make' }, ...request }, ended.signal);
  return { ...permissions, db, ask, requester, here, elsewhere };
}

test('every destination is asked, and the first answer wins', async () => {
  const { ask, answer, pending, here, elsewhere } = await startPermissions();
  const asked = ask();
  await expect.poll(() => [here.sent.length, elsewhere.sent.length]).toEqual([1, 1]);
  expect(here.sent[0]).toMatch(/coder-1 wants to use Bash[\s\S]*"command": "make"[\s\S]*allow p1 or deny p1/);
  expect(await pending()).toEqual([{ id: 'p1', summary: 'coder-1 wants to use Bash' }]);

  await answer('p1', false, 'owner');

  await expect(answer('p1', true, 'other')).rejects.toThrow('already denied by owner');
  await expect(answer('p2', true, 'other')).rejects.toThrow('no permission request p2');
  expect([(await asked).allowed, await pending()]).toEqual([false, []]);
});

test('a request that is repeated, as after a restart, gets the answer to the first', async () => {
  const { ask, answer, pending } = await startPermissions();
  const first = ask();
  await expect.poll(pending).toHaveLength(1);
  await answer('p1', true, 'owner');

  expect([(await first).allowed, (await ask()).allowed, await pending()]).toEqual([true, true, []]);
});

test('silence denies, chat is told, and a late answer changes nothing; a conversation asks only where it is', async () => {
  const { ask, answer, requester, here, elsewhere } = await startPermissions(1);

  expect((await ask({ requester: { ...requester, replyTo: here.room } })).allowed).toBe(false);

  await expect(answer('p1', true, 'owner')).rejects.toThrow('timed out');
  await expect.poll(() => here.sent[1]).toContain('p1 got no answer in time');
  expect(elsewhere.sent).toEqual([]);
});

test('what chat could not show whole is denied without asking', async () => {
  const { ask, pending } = await startPermissions();

  expect((await ask({ input: { command: 'x'.repeat(3000) } })).why).toContain('must see all of it');
  expect((await ask({ input: { command: 'curl https://a:$(make)@example.com' } })).why).toContain('like a secret');
  expect(await pending()).toEqual([]);
});

test('a stored outcome of another shape allows nothing, and a person can still answer', async () => {
  const { db, ask, answer, pending } = await startPermissions();
  await db.redis.set(db.key('permission', 'outcome', 'p1'), '{"kind":"allowed"}');
  const asked = ask();
  await expect.poll(pending).toHaveLength(1);

  await answer('p1', false, 'owner');

  expect((await asked).allowed).toBe(false);
});

test('an attempt may ask ten times', async () => {
  const { ask, requester } = await startPermissions(0);
  for (let count = 1; count <= 10; count++) expect((await ask({ key: `${count}` })).why).toContain('Nobody answered');

  expect((await ask({ key: '11' })).why).toContain('already asked 10 times');
  expect((await ask({ key: '12', requester: { ...requester, quotaKey: '1:2' } })).why).toContain('Nobody answered');
});

test('what is shown is the input itself, with nothing in it that cannot be seen', () => {
  expect(toVisibleJson('a\u202eb\u200b```é')).toBe('"a\\u202eb\\u200b\\u0060\\u0060\\u0060é"');
  fc.assert(
    fc.property(fc.array(fc.string({ unit: 'binary' })), (input) => {
      expect(JSON.parse(toVisibleJson(input))).toEqual(input);
      expect(toVisibleJson(input).replaceAll('\n', '')).not.toMatch(/\p{C}/u);
    }),
  );
});
