import { expect, test } from 'vitest';
import { Unavailable } from '../../../src/chat/transport.ts';
import { useRedis } from '../../support/redis.ts';
import { echo, gate, memoryTransport, never, openChat, startChat, words } from '../harness.ts';

const redis = useRedis();

test('a command delivered many times runs once and is answered once', async () => {
  const { platform, ran } = await startChat(await redis.database());
  await Promise.all([platform.say('one'), platform.say('one'), platform.say('one')]);
  await expect.poll(() => platform.sent).toEqual(['ran one']);
  await platform.say('one');
  await platform.say('two');
  await expect.poll(() => platform.sent).toEqual(['ran one', 'ran two']);
  expect(ran()).toEqual(['one', 'two']);
});

test('a stranger leaves no trace but their id in the log, and a viewer is marked as one', async () => {
  const db = await redis.database();
  const { platform, requests, logged } = await startChat(db);
  expect(await platform.say('new Mine', { user: 'U404' })).toBe('stranger');
  expect(await db.redis.keys(`${db.prefix}*`)).toEqual([]);
  expect(logged.join()).toContain('U404');
  await platform.say('status', { user: 'guest' });
  await expect.poll(() => requests).toMatchObject([{ text: 'status', role: 'viewer' }]);
});

test('a slow command holds up its own conversation only', async () => {
  const slow = gate();
  const { platform, ran } = await startChat(await redis.database(), async (request) => {
    if (request.text === 'slow') await slow.opened;
    return echo(request);
  });
  await platform.say('slow');
  await platform.say('behind');
  await platform.say('elsewhere', { conversation: 'other' });
  await expect.poll(() => platform.sent).toEqual(['ran elsewhere']);
  expect(ran()).toEqual(['slow', 'elsewhere']);
  slow.open();
  await expect.poll(() => platform.sent).toEqual(['ran elsewhere', 'ran slow', 'ran behind']);
});

test('nothing runs before start', async () => {
  const { chat, ran } = openChat(await redis.database());
  const platform = memoryTransport();
  await chat.attach(platform.transport);
  await platform.say('early');
  await expect(chat.ask({ id: 'call', text: 'status' })).rejects.toThrow(Unavailable);
  expect(ran()).toEqual([]);
  await chat.start();
  await expect.poll(() => platform.sent).toEqual(['ran early']);
});

test('commands that a dead process left behind run at the next start, with their first time', async () => {
  const db = await redis.database('left-behind');
  const dead = await startChat(db, never);
  await dead.platform.say('one');
  await dead.platform.say('two');
  await expect.poll(dead.ran).toEqual(['one']);
  await db.close();

  const { platform, requests } = await startChat(await redis.database('left-behind'));
  await expect.poll(() => platform.sent).toEqual(['ran one', 'ran two']);
  expect(requests[0]).toEqual(dead.requests[0]);
});

test('with Redis down a command is refused, and its retry runs once Redis is back', async () => {
  const db = await redis.database();
  const { platform } = await startChat(db);
  await redis.kill();
  await expect.poll(db.isUp).toBe(false);
  await expect(platform.say('one')).rejects.toThrow(Unavailable);
  await redis.start();
  await expect.poll(db.isUp).toBe(true);
  await platform.say('one');
  await expect.poll(() => platform.sent).toEqual(['ran one']);
});

test('a Redis that has gone silent neither gets a command acknowledged nor prevents a stop', async () => {
  const { chat, platform } = await startChat(await redis.database());
  redis.freeze();
  await expect(platform.say('one')).rejects.toThrow(Unavailable);
  await chat.stop();
});

test('a command that could not be tried is tried again, but not for ever', async () => {
  let flukes = 1;
  const { platform } = await startChat(await redis.database(), async (request) => {
    if (request.text === 'broken' || flukes-- > 0) throw new Error('no luck');
    return echo(request);
  });
  for (const text of ['flaky', 'broken', 'next']) await platform.say(text);
  await expect
    .poll(() => platform.sent)
    .toEqual(['ran flaky', expect.stringContaining('kept failing, and the log says why'), 'ran next']);
});

test("a timer's command has the role that its owner has when it fires", async () => {
  const { chat, platform, requests } = await startChat(await redis.database());
  const fire = (id: string, replyTo = platform.room) =>
    chat.submit({ id, text: id, user: 'owner', replyTo, receivedAt: 1 });
  await fire('removed platform', { transport: 'gone', conversation: 'room' });
  platform.roles = {};
  await fire('removed person');
  platform.roles = { owner: 'viewer' };
  await fire('demoted');
  await expect.poll(() => platform.sent).toEqual(['ran demoted']);
  expect(requests).toMatchObject([{ text: 'demoted', role: 'viewer' }]);
});

test.each(['api', 'terminal'])(
  'a timer set at the %s answers in every destination, follow-up too',
  async (transport) => {
    const { chat, platform, requests } = await startChat(await redis.database());
    const replyTo = { transport, conversation: 'long ago' };
    await chat.submit({ id: 'timer', text: 'recheck 1', user: transport, replyTo, receivedAt: 1 });
    await expect.poll(() => platform.sent).toEqual(['ran recheck 1']);

    const [request] = requests;
    expect(request.role).toBe('operator');
    await chat.send(request.replyTo, words('passed'), 'result');
    await chat.announce({ message: words('passed'), key: 'result', level: 'outcome', except: request.replyTo });
    await chat.announce({ message: words('last'), key: 'last', level: 'outcome' });
    await expect.poll(() => platform.sent).toEqual(['ran recheck 1', 'passed', 'last']);
  },
);
