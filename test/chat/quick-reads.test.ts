import { expect, test } from 'vitest';
import { NotSent, type Receive } from '../../src/chat/transport.ts';
import { useRedis } from '../support/redis.ts';
import { echo, gate, memoryTransport, never, openChat, startChat } from './harness.ts';

const redis = useRedis();

test('a quick read runs once without the inbox, and its reply outlasts a crash after the acknowledgement', async () => {
  const db = await redis.database();
  const first = await startChat(db);
  first.platform.beforeSend = never;

  await Promise.all([first.platform.say('cost'), first.platform.say('cost')]);
  await first.platform.say('cost');

  expect(first.ran()).toEqual(['cost']);
  expect(await db.redis.keys(db.key('inbox', '*'))).toEqual([]);
  const next = await startChat(db);
  await next.platform.say('cost');
  await next.platform.say('later');
  await expect.poll(() => next.platform.sent).toEqual(['ran cost', 'ran later']);
});

test('a quick read keeps its place in the conversation, before and after other commands', async () => {
  const { open, opened } = gate();
  const { platform } = await startChat(await redis.database(), async (request) => {
    if (request.text === 'cost 1') await opened;
    return echo(request);
  });

  // The first is acknowledged although it has not ended, because it turned out slow and was stored.
  for (const text of ['cost 1', 'stop 1', 'cost 2']) await platform.say(text);
  open();

  await expect.poll(() => platform.sent).toEqual(['ran cost 1', 'ran stop 1', 'ran cost 2']);
});

test('a quick read that fails is stored and tried again', async () => {
  let tries = 0;
  const { platform } = await startChat(await redis.database(), async (request) => {
    if (++tries === 1) throw new Error('Not now');
    return echo(request);
  });

  await platform.say('cost');

  await expect.poll(() => platform.sent).toEqual(['ran cost']);
});

test('the private reply to a quick read is sent while it is stored, and again only if that fails', async () => {
  const db = await redis.database();
  const { chat } = openChat(db);
  const platform = memoryTransport();
  let receive: Receive;
  await chat.attach({
    ...platform.transport,
    start(given) {
      receive = given;
    },
  });
  await chat.start();
  const replyTo = { ...platform.room, private: { user: 'owner' } };
  const ask = (text: string) => receive({ id: text, text, user: 'owner', replyTo });
  const waiting = () => db.redis.smembers(db.key('outbox', 'lanes'));

  await ask('cost 1');
  await expect.poll(waiting).toEqual([]);
  platform.beforeSend = async () => {
    if (platform.tries.length === 2) throw new NotSent('Not now');
  };
  await ask('cost 2');
  await ask('cost 3');
  await expect.poll(waiting).toEqual([]);

  expect(platform.sent).toEqual(['ran cost 1', 'ran cost 2', 'ran cost 3']);
  expect(platform.tries).toHaveLength(4);
});
