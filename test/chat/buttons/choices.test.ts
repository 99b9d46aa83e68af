import { expect, test } from 'vitest';
import { openChoices } from '../../../src/chat/buttons/choice-store.ts';
import { useRedis } from '../../support/redis.ts';
import { never, startChat, words } from '../harness.ts';

const redis = useRedis();

async function begin(db?: Parameters<typeof startChat>[0]) {
  const started = await startChat(db ?? (await redis.database()));
  const { chat, platform } = started;
  platform.transport.fits = () => true;
  let count = 0;

  /** Gives the bot's next message, and its id. */
  async function next(act: () => Promise<unknown>) {
    const before = platform.sent.length;
    await act();
    await expect.poll(() => platform.sent.length).toBeGreaterThan(before);
    return { text: platform.sent[before], id: `m${before + 1}` };
  }
  function announce(id: number, mark = 'first') {
    const buttons = [
      { label: 'Approve', command: `approve ${id}`, mark },
      { label: 'Reject', command: `reject ${id}`, mark, asks: 'Why?' },
    ];
    return chat.announce({ message: words(`Review ${id}`), key: id + mark, level: 'attention', buttons });
  }
  const prefix = Math.random();
  return {
    ...started,
    announce,
    offer: (id: number, mark?: string) => next(() => announce(id, mark)),
    say: (text: string, more = {}) => next(() => platform.say(text, { id: `${prefix}:${count++}`, ...more })),
  };
}

test('without buttons the choices are numbered, and a number picks from the only offer', async () => {
  const { offer, say, requests } = await begin();
  expect((await offer(4)).text).toContain('1 Approve · 2 Reject');
  expect((await say('3')).text).toContain('no choice 3');
  await say('1.');
  expect(requests).toMatchObject([{ text: 'approve 4', ifMark: 'first' }]);
});

test('between two offers a bare number does nothing, and a reply picks its own, also after a restart', async () => {
  const db = await redis.database();
  const first = await begin(db);
  const earlier = await first.offer(4);
  await first.offer(7);
  expect((await first.say('1')).text).toMatch(/did nothing.*approve 7\n• approve 4/s);
  expect(first.ran()).toEqual([]);
  await first.chat.stop();

  const { platform, ran } = await begin(db);
  await platform.say('1', { inReplyTo: earlier.id });
  await expect.poll(ran).toEqual(['approve 4']);
});

test('a number never carries over to later work on the same story', async () => {
  const { offer, say, requests } = await begin();
  const earlier = await offer(4);
  await offer(4, 'second');
  expect((await say('1')).text).toContain('did nothing');
  await say('1', { inReplyTo: earlier.id });
  expect(requests).toMatchObject([{ ifMark: 'first' }]);
});

test('a number is plain text with no offer, in reply to another message, or in another conversation', async () => {
  const { offer, say, ran } = await begin();
  const other = await say('1');
  await offer(4);
  await say('1', { inReplyTo: other.id });
  await say('1', { conversation: 'elsewhere' });
  expect(ran()).toEqual(['1', '1', '1']);
});

test('a number does not pick from an offer that has not been shown yet', async () => {
  const { platform, announce, ran } = await begin();
  platform.beforeSend = never;
  await announce(4);
  await expect.poll(() => platform.tries).toHaveLength(1);
  await platform.say('1');
  await platform.say('status');
  await expect.poll(ran).toEqual(['status']);
});

test('an offer stops competing a minute after its answer, or a day after it was made', () => {
  const offer = (at: number, answeredAt?: number) => ({ buttons: [], isShown: true, at, answeredAt });
  const count = (now: number, ...offers: ReturnType<typeof offer>[]) => openChoices(offers, now).length;
  expect(count(30_000, offer(0, 1000), offer(2000))).toBe(2);
  expect(count(70_000, offer(0, 1000), offer(2000))).toBe(1);
  expect(count(70_000, offer(0), offer(2000, 3000))).toBe(2);
  expect(count(24 * 3_600_000 + 1000, offer(0), offer(2000))).toBe(1);
});

test('a question is answered by the next message, or later by a reply to it', async () => {
  const { offer, say, requests } = await begin();
  await offer(4);
  const question = await say('2');
  expect(question.text).toContain('Why?');
  await say('too blue');
  await say('thanks');
  await say('status bar is missing', { inReplyTo: question.id });
  await say('Reject 4 too red', { inReplyTo: question.id });
  expect(requests.map(({ text, ifMark }) => [text, ifMark])).toEqual([
    ['reject 4 too blue', 'first'],
    ['thanks', undefined],
    ['reject 4 status bar is missing', 'first'],
    ['reject 4 too red', 'first'],
  ]);
});

test("a command or cancel drops the question, and another person's words do not answer it", async () => {
  const { offer, say, ran } = await begin();
  await offer(4);
  await say('2');
  await say('hello', { user: 'guest' });
  await say('status');
  await say('fine');
  await say('2');
  expect((await say('Cancel.')).text).toContain('Dropped');
  await say('good');
  expect(ran()).toEqual(['hello', 'status', 'fine', 'good']);
});

test('an unknown button and a voice note each get one reply, and run nothing', async () => {
  const { say, ran } = await begin();
  expect((await say('', { pressed: 'approve 4' })).text).toContain('expired');
  expect((await say('', { unreadable: 'voice note' })).text).toContain('only text, not this voice note');
  expect(ran()).toEqual([]);
});
