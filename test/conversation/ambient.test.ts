import { expect, test } from 'vitest';
import { createAmbientRooms } from '../../src/chat/inbox/ambient-rooms.ts';
import { createMatrix } from '../../transports/matrix/index.ts';
import { openChat } from '../chat/harness.ts';
import { BOT, VIEWER as MATRIX_VIEWER, OWNER } from '../support/matrix/homeserver.ts';
import { useRedis } from '../support/redis.ts';
import { CHANNEL, STRANGER, VIEWER } from '../support/slack.ts';
import { at, setUp } from '../transports/matrix/harness.ts';
import { serveSlack } from '../transports/slack/harness.ts';

const redis = useRedis();

test('in an ambient Slack channel, operators and viewers’ commands are heard, and nobody else', async () => {
  const db = await redis.database();
  const { slack, url, chat, ran, logged } = await serveSlack(db);
  const channel = { transport: 'slack', conversation: CHANNEL };
  await slack.message(url, 'before');
  await chat.setAmbient(channel, true);
  expect(await createAmbientRooms(db).isAmbient(channel)).toBe(true);

  await slack.message(url, 'from a stranger', { user: STRANGER });
  await slack.message(url, 'from a bot', { event: { bot_id: 'B1' } });
  await slack.message(url, 'lunch, anyone?', { user: VIEWER });
  await slack.message(url, 'status', { user: VIEWER });
  await slack.mention(url, 'a question', { user: VIEWER });
  await slack.message(url, 'in a thread', { thread: '1.1' });
  await chat.setAmbient(channel, false);
  await slack.message(url, 'after');
  await slack.message(url, '!last');

  await expect.poll(ran).toEqual(['status', 'a question', 'in a thread', 'last']);
  expect(logged.join()).not.toContain(STRANGER);
});

test('in Matrix, what was said outranks ambient_rooms', async () => {
  const db = await redis.database();
  const { home, room, settings, dataDir, say } = await setUp();
  const listed = home.rooms.create([OWNER, BOT, MATRIX_VIEWER]);
  settings.ambientRooms = [listed];
  await createAmbientRooms(db).setAmbient(at(room), true);
  const { chat, log, ran } = openChat(db);
  await chat.start();
  await chat.attach(createMatrix({ settings: () => settings, db, dataDir, log, isAmbient: chat.isAmbient }));
  await expect.poll(() => chat.health()[0]?.up).toBe(true);

  say('chatter', { from: MATRIX_VIEWER });
  say('from a bot', { msgtype: 'm.notice' });
  say('stored');
  await expect.poll(ran).toEqual(['stored']);
  say('by default', { where: listed });
  await expect.poll(ran).toEqual(['stored', 'by default']);
  await chat.setAmbient(at(listed), false);
  say('unheard', { where: listed });
  say('!addressed', { where: listed });
  await expect.poll(ran).toEqual(['stored', 'by default', 'addressed']);
  await chat.stop();
});
