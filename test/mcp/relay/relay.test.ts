import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { silentLogger } from '../../../src/infra/log.ts';
import { toolServerChannel } from '../../../src/mcp/relay/protocol.ts';
import { startToolRelay } from '../../../src/mcp/relay/relay.ts';
import { gate, never } from '../../chat/harness.ts';
import { useRedis } from '../../support/redis.ts';
import { connect } from '../client.ts';
import { startTools } from '../harness.ts';

const redis = useRedis();
const webFetch = { tool_name: 'WebFetch', input: { url: 'https://example.com' } };

async function coding() {
  const bot = await startTools(await redis.database());
  await bot.add(1, 'Coding', { stage: 'current' });
  return { ...bot, coder: await bot.agent(1, 'code') };
}

test('without serve the tools are still listed, and a call fails clearly', async () => {
  const relay = await startToolRelay({ db: await redis.database(), log: silentLogger, answerTimeoutMs: 50 });
  onTestFinished(relay.close);
  const coder = await connect(relay.grant({ kind: 'agent', role: 'coder', storyId: 1, attempt: 1 }));

  expect(await coder.names()).toContain('prompt_permission');
  expect(await coder.call('status')).toEqual({ ok: false, text: expect.stringContaining('is not answering') });
});

test('a call that serve carried out but died before answering is answered by the next, and has its effect once', async () => {
  const bot = await coding();
  const carriedOut = gate();
  bot.toolServer.stop();
  const dyingServer = await bot.startServer((call, signal) =>
    bot.callTool(call, signal).then(carriedOut.open).then(never),
  );
  const created = (await bot.conversation('operator')).text('create_story', { name: 'Only one' });

  await carriedOut.opened;
  dyingServer.stop();
  await bot.startServer();

  expect(await created).toContain('#2 Only one');
  expect(await bot.pipeline.stories()).toHaveLength(2);
});

test('a permission request outlasts a restart of Redis, and is asked once', async () => {
  const bot = await coding();
  const asked = bot.coder.json('prompt_permission', webFetch);
  await expect.poll(() => bot.platform.sent).toHaveLength(1);
  expect(bot.coder.grant.isWaitingForPerson()).toBe(true);

  await redis.kill();
  await redis.start();
  await bot.say('allow p1');

  expect(await asked).toMatchObject({ behavior: 'allow' });
  expect(bot.coder.grant.isWaitingForPerson()).toBe(false);
  expect(bot.platform.sent.join()).not.toContain('p2');
});

test('an agent that ends withdraws its request', async () => {
  const bot = await coding();
  bot.coder.call('prompt_permission', webFetch).catch(() => undefined);
  await expect.poll(bot.permissions.pending).toHaveLength(1);

  bot.coder.grant.revoke();

  await expect.poll(() => bot.platform.sent.join()).toContain('p1 was withdrawn');
  expect(await bot.say('allow p1')).toMatchObject({ ok: false, text: expect.stringContaining('was withdrawn') });
});

test('serve refuses a call of another shape and runs nothing, and ignores a message that it cannot answer', async () => {
  const { db, toolServer, startServer, coder, callTool } = await coding();
  const run = vi.fn(callTool);
  toolServer.stop();
  await startServer(run);
  const listener = db.connect();
  onTestFinished(() => listener.disconnect());
  await listener.subscribe('answers');
  const answered = once(listener, 'message');

  const call = { id: 'c1', principal: { kind: 'team', role: 'operator' }, name: 'status', args: {}, at: 0 };
  for (const message of ['{"call":', 'null', JSON.stringify({ call, answerOn: 'answers' })]) {
    await db.redis.publish(toolServerChannel(db), message);
  }

  const result = { isError: true, text: expect.stringContaining('the same version') };
  expect(JSON.parse((await answered)[1])).toEqual({ id: 'c1', result });
  expect(run).not.toHaveBeenCalled();
  expect((await coder.call('status')).ok).toBe(true);
});

test('a worker skips answers of another shape, and takes the next valid one', async () => {
  const db = await redis.database();
  const listener = db.connect();
  onTestFinished(() => listener.disconnect());
  await listener.subscribe(toolServerChannel(db));
  const received = once(listener, 'message');
  const relay = await startToolRelay({ db, log: silentLogger });
  onTestFinished(relay.close);
  const coder = await connect(relay.grant({ kind: 'agent', role: 'coder', storyId: 1, attempt: 1 }));
  const result = coder.call('status');

  const { call, answerOn } = JSON.parse((await received)[1]);
  const answer = (result: unknown) => JSON.stringify({ id: call.id, result });
  for (const message of ['{"id":', answer({ content: 'Other' }), answer({ text: 'Valid' })]) {
    await db.redis.publish(answerOn, message);
  }

  expect(await result).toEqual({ ok: true, text: 'Valid' });
});
