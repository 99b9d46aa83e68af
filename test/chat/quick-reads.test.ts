import { expect, test } from 'vitest';
import { useRedis } from '../support/redis.ts';
import { echo, gate, never, startChat } from './harness.ts';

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
