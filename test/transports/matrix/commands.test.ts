import { expect, test } from 'vitest';
import { roomEvent } from '../../../transports/matrix/events.ts';
import { commandOf, readMessage } from '../../../transports/matrix/incoming.ts';
import { BOT, OWNER, STRANGER, VIEWER } from '../../support/matrix/homeserver.ts';
import { at, setUp } from './harness.ts';

const pill = (label: string, id = BOT) => `<a href="https://matrix.to/#/${id}">${label}</a>`;
const replyTo = (event_id: string) => ({ 'm.relates_to': { 'm.in_reply_to': { event_id } } });
const inThread = (event_id: string) => ({
  'm.relates_to': { rel_type: 'm.thread', event_id, is_falling_back: true, 'm.in_reply_to': { event_id: '$latest' } },
});
const PINGS = { 'm.mentions': { user_ids: [BOT] } };

test.each<[string, object, string | undefined]>([
  ['!status', {}, 'status'],
  ['Gangline 🐕: status', {}, 'status'],
  ['gangline status', {}, 'status'],
  ['Gangline Lead 🛷 status', {}, 'status'],
  [`${BOT}: status`, {}, 'status'],
  ['Old name ⚡️: status', { formatted_body: `${pill('Old name ⚡️')}: status` }, 'status'],
  ['status R&D', { formatted_body: `status ${pill('R&amp;D', encodeURIComponent(BOT))}` }, 'status'],
  [`[Sled](https://matrix.to/#/${BOT}) status`, {}, 'status'],
  ['status', PINGS, 'status'],
  [`> <${OWNER}> !stop 1\n> more\n\n!status`, replyTo('$1'), 'status'],
  ['!status', { 'm.mentions': 7, formatted_body: 7 }, 'status'],
  ['status', {}, undefined],
  ['status', { 'm.mentions': { room: true } }, undefined],
  [`${BOT}.example: status`, {}, undefined],
  ['Owner: status', { formatted_body: `${pill('Owner', OWNER)}: status` }, undefined],
  [`> <${OWNER}> ${BOT} stop\n\nyes`, { ...replyTo('$1'), ...PINGS }, undefined],
  ['!status', { msgtype: 'm.notice' }, undefined],
  ['!status', { 'm.relates_to': { rel_type: 'm.replace', event_id: '$1' } }, undefined],
  ['!status', { body: 7 }, undefined],
])('in a busy room, %j with %j means %j', (body, more, command) => {
  const content = { msgtype: 'm.text', body, ...more };
  const event = roomEvent.parse({
    event_id: '$2',
    type: 'm.room.message',
    sender: OWNER,
    origin_server_ts: 0,
    content,
  });
  const said = readMessage(event, BOT);
  const botNames = ['Gangline 🐕', 'Gangline Lead 🛷'];
  expect(said && commandOf(said, { botNames, isDirect: false, isAmbient: false, answers: 'other' })).toBe(command);
});

test('its name in the room addresses it, also after a change, and an edit runs nothing', async () => {
  const { home, room, start, say, texts, caughtUp } = await setUp();
  await start();
  const first = say('!one');
  await caughtUp();
  say('!two');
  home.rooms.join(room, BOT, 'Musher 🛷');
  say('Musher 🛷: three');
  const edit = { rel_type: 'm.replace', event_id: first };
  say('* Musher: one', { 'm.new_content': { msgtype: 'm.text', body: '!one' }, 'm.relates_to': edit, ...PINGS });
  await caughtUp();
  expect(texts()).toEqual(['one', 'two', 'three']);
});

test('a reply to the bot, or a thread under its message, addresses it', async () => {
  const { room, start, say, received, caughtUp } = await setUp();
  await start();
  const card = say('Story 1', { from: BOT, msgtype: 'm.notice' });
  const chatter = say('lunch?');
  say(`> <${BOT}> Story 1\n\n1`, replyTo(card));
  say('status', inThread(card));
  say('yes', replyTo(chatter));
  say('noon', inThread(chatter));
  say('lost', replyTo('$gone'));
  say('!help', inThread(chatter));
  await caughtUp();
  expect(received.map(({ text, inReplyTo, replyTo }) => [text, inReplyTo, replyTo])).toEqual([
    ['1', card, at(room)],
    ['status', card, at(room, card)],
    ['help', undefined, at(room, chatter)],
  ]);
});

test('a direct room needs no addressing, until a third person comes in', async () => {
  const { home, start, say, received, texts, caughtUp } = await setUp();
  const where = home.rooms.create([OWNER, BOT]);
  const first = await start();
  say('status', { where });
  say('Voice message', { where, msgtype: 'm.audio' });
  await caughtUp();
  expect(received).toMatchObject([{ text: 'status' }, { text: '', unreadable: 'voice note' }]);
  await first.stop();

  const transport = await start();
  expect(transport.roleOf(OWNER, at(where))).toBe('operator');
  home.rooms.join(where, STRANGER);
  await caughtUp();
  expect(transport.roleOf(OWNER, at(where))).toBeUndefined();
  say('!again', { where });
  await caughtUp();
  expect(texts()).toEqual(['status', '']);
});

test('an ambient room needs no addressing, but its pictures are left alone', async () => {
  const { home, settings, start, say, texts, caughtUp } = await setUp();
  const where = home.rooms.create([OWNER, BOT, VIEWER]);
  settings.ambientRooms = [where];
  await start();
  say('status', { where });
  say('cat.png', { where, msgtype: 'm.image' });
  say('chatter');
  await caughtUp();
  expect(texts()).toEqual(['status']);
});

test('the allow-lists fail closed, and are read afresh', async () => {
  const { room, settings, start } = await setUp();
  const transport = await start();
  const roles = (where: string) => [OWNER, VIEWER, STRANGER].map((user) => transport.roleOf(user, at(where)));
  expect(roles(room)).toEqual(['operator', 'viewer', undefined]);
  expect(roles('!unlisted')).toEqual([undefined, undefined, undefined]);
  Object.assign(settings, { allowedUsers: ['*'], viewers: [] });
  expect(roles(room)).toEqual([undefined, undefined, undefined]);
});

test('history is ignored at the first start, and commands sent during downtime run once, past a limited timeline', async () => {
  const { start, say, texts, caughtUp } = await setUp();
  say('!history');
  const first = await start();
  say('!live');
  await caughtUp();
  await first.stop();

  const missed = Array.from({ length: 30 }, (_, index) => `missed ${index}`);
  for (const text of missed) say(`!${text}`);
  await (await start()).stop();
  await start();
  expect(texts()).toEqual(['live', ...missed]);
});

test('the sync position stays put while a command cannot be stored', async () => {
  const { start, say, texts, inbox } = await setUp();
  const first = await start();
  inbox.isDown = true;
  say('!kept');
  await expect.poll(first.health).toEqual({ up: false, detail: 'Redis is not answering.' });
  await first.stop();
  inbox.isDown = false;
  await start();
  expect(texts()).toEqual(['kept']);
});

test("a stranger's malformed name or device message holds up nobody's commands", async () => {
  const { home, room, start, say, texts } = await setUp();
  await start();
  home.rooms.add(room, STRANGER, 'm.room.member', { membership: 'join', displayname: 7 }, STRANGER);
  const nested = JSON.parse(`${'['.repeat(900)}${']'.repeat(900)}`);
  const [device] = Object.keys(home.keys.query([BOT]).device_keys[BOT] as object);
  expect(device).toBeDefined();
  home.keys.send(STRANGER, 'm.room.encrypted', { [BOT]: { [device]: { ciphertext: nested, half: '\ud83d' } } });
  say('!status');
  await expect.poll(texts).toEqual(['status']);
});
