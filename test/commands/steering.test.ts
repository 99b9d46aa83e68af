import { expect, test } from 'vitest';
import { useRedis } from '../support/redis.ts';
import { CHANNEL, createBot } from './bot.ts';

const redis = useRedis();

test("new keeps the title's case and the body's lines", async () => {
  const bot = await createBot(await redis.database());
  const reply = await bot.say('New\u00a0Bug:  Login  fails at 5\u00a0PM.\r\n\r\n  Indented Line\r\n\r\nLast line.');
  expect(reply.text).toContain('start 1');
  expect(await bot.pipeline.story(1)).toMatchObject({
    type: 'bug',
    name: 'Login fails at 5\u00a0PM',
    stage: 'backlog',
  });
  expect(await bot.pipeline.text(1)).toContain('Indented Line\n\nLast line.');

  await bot.say('new Story editor crashes');
  expect(await bot.pipeline.story(2)).toMatchObject({ type: 'story', name: 'Story editor crashes' });
});

test('start and stop move a story to and fro, and keep its work', async () => {
  const bot = await createBot(await redis.database());
  await bot.add(1, 'Theme');
  expect(await bot.say('start 1 nobody')).toMatchObject({ ok: false, text: expect.stringContaining('coder-1') });
  expect((await bot.say('start 1 CODER-2.')).text).toBe('Started #1 Theme with Coder-2.');
  await bot.attempt(1, 'code', { result: 'coded', report: '', hasChange: true });
  expect(await bot.say('start 1')).toMatchObject({ ok: false, text: expect.stringContaining('already under way') });
  expect((await bot.say('stop 1')).data).toMatchObject({ story: { stage: 'backlog' } });
  expect((await bot.say('start 1')).text).toContain('continues from its earlier work');
});

test('start says when the story must wait for another', async () => {
  const bot = await createBot(await redis.database());
  await bot.add(1, 'First');
  await bot.add(2, 'Second', { dependsOn: [1] });
  expect((await bot.say('start 2')).text).toContain('waiting for story 1');
});

test('unblock says what it cleared, or that nothing was stuck', async () => {
  const bot = await createBot(await redis.database());
  await bot.blocked(1, 'Broken');
  const freed = await bot.say('unblock 1');
  expect(freed.text).toContain('It was blocked: The gates failed.');
  expect(freed.text).not.toContain('approve');
  expect(freed.data).toMatchObject({ cleared: 'blocked', story: { status: null, retries: 0 } });
  expect(await bot.say('unblock 1')).toMatchObject({ ok: true, text: expect.stringContaining('is not stuck') });
});

test('unblock is no approval', async () => {
  const bot = await createBot(await redis.database());
  await bot.passed(1, 'Risky', ['it changes script/test']);
  expect((await bot.say('unblock 1')).text).toContain('still need approve 1, because:\n• it changes script/test');
});

test('recheck answers at once, and records where the result goes', async () => {
  const bot = await createBot(await redis.database());
  await bot.blocked(1, 'Broken');
  await bot.add(2, 'Untouched');
  expect(await bot.say('recheck 1')).toMatchObject({ ok: true, followUp: true });
  expect((await bot.pipeline.story(1)).attempt).toMatchObject({ kind: 'verify', recheck: { replyTo: CHANNEL } });

  const refused = await bot.say('recheck 2');
  expect(refused).toMatchObject({ ok: false, text: expect.stringContaining('no work') });
  expect(refused.followUp).toBeUndefined();
});

test('approve lets a held story go on; reject hands the reason to its coder', async () => {
  const bot = await createBot(await redis.database());
  bot.config.defaultQa = 'human';
  await bot.passed(1, 'Good');
  await bot.passed(2, 'Bad');
  expect((await bot.say('approve 1')).text).toBe('Approved #1 Good. It is now in merge.');
  await bot.say('Reject #2: Use Blue.\n  Not  Red.');
  expect(await bot.pipeline.story(2)).toMatchObject({
    stage: 'current',
    briefing: { feedback: expect.stringContaining('Use Blue.\n  Not  Red.') },
  });
});

test('replaying every write changes nothing and answers the same', async () => {
  const bot = await createBot(await redis.database());
  await bot.blocked(1, 'Broken');
  await bot.blocked(2, 'Flaky');
  await bot.passed(3, 'Good', ['it changes script/test']);
  await bot.passed(4, 'Bad', ['it changes script/test']);
  const texts = [
    ...['new Fresh', 'start 5', 'stop 5', 'unblock 1', 'recheck 2', 'approve 3', 'reject 4 No'],
    ...['timer 1 in 1h', 'timer cancel 1', 'timer 1 in 2h', 'timer 1 in 3h', 'timer every 2h status'],
  ];
  const receivedAt = Date.now();
  async function sayAll() {
    const replies = [];
    for (const text of texts) replies.push(await bot.say(text, { id: text, receivedAt }));
    return { replies, stories: await bot.pipeline.stories(), timers: await bot.timers.list() };
  }
  const first = await sayAll();
  expect(first.replies.filter(({ ok }) => !ok)).toEqual([]);
  expect(await sayAll()).toEqual(first);
});
