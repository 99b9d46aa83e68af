import { expect, test } from 'vitest';
import type { Message } from '../../src/chat/message.ts';
import { toPlainText } from '../../src/chat/plain-text.ts';
import { useRedis } from '../support/redis.ts';
import { echo, gate, never, startChat, words } from './harness.ts';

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

/** An acknowledgement with room for a reply of 20 characters. */
function acknowledgement() {
  const carried: string[] = [];
  const carry = (reply: Message) => toPlainText(reply).length <= 20 && carried.push(toPlainText(reply)) > 0;
  return { carried, carry };
}

test('a reply that the acknowledgement carries is neither stored nor sent, and a repeat gets none', async () => {
  const db = await redis.database();
  const { platform, ran } = await startChat(db);
  const { carried, carry } = acknowledgement();

  await platform.say('cost', { carry });
  await platform.say('cost', { carry });

  expect(carried).toEqual(['ran cost']);
  expect(ran()).toEqual(['cost']);
  expect(await db.redis.keys(db.key('*box', '*'))).toEqual([]);
  await platform.say('later');
  await expect.poll(() => platform.sent).toEqual(['ran later']);
});

test.each([
  ['changes something', 'stop 1', {}],
  ['has a long reply', 'cost', { message: words('x'.repeat(21)) }],
  ['offers a button', 'cost', { buttons: [{ label: 'Stop', command: 'stop 1' }] }],
])('a command that %s is answered through the outbox', async (_, text, more) => {
  const { platform } = await startChat(await redis.database(), async (request) => ({
    ...(await echo(request)),
    ...more,
  }));
  const { carried, carry } = acknowledgement();

  await platform.say(text, { carry });

  await expect.poll(() => platform.sent).toHaveLength(1);
  expect(carried).toEqual([]);
});

test('a reply that comes after the acknowledgement is sent', async () => {
  const { open, opened } = gate();
  const { platform } = await startChat(await redis.database(), (request) => opened.then(() => echo(request)));
  const { carried, carry } = acknowledgement();

  await platform.say('cost', { carry });
  open();

  await expect.poll(() => platform.sent).toEqual(['ran cost']);
  expect(carried).toEqual([]);
});

test('a reply is not carried past one that still waits', async () => {
  const { open, opened } = gate();
  const { platform } = await startChat(await redis.database());
  const { carried, carry } = acknowledgement();
  platform.beforeSend = () => opened;

  await platform.say('cost 1');
  await platform.say('cost 2', { carry });
  open();

  await expect.poll(() => platform.sent).toEqual(['ran cost 1', 'ran cost 2']);
  expect(carried).toEqual([]);
});
