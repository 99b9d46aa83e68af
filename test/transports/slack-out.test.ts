import { expect, test } from 'vitest';
import type { Chat } from '../../src/chat/chat.ts';
import { bold, code, codeBlock, line, list, type Message, message } from '../../src/chat/message.ts';
import { words } from '../chat/harness.ts';
import { useRedis } from '../support/redis.ts';
import { CHANNEL } from '../support/slack.ts';
import { botConfig, newSlack, serveSlack } from './slack-harness.ts';

const redis = useRedis();

const announce = (chat: Chat, key: string, notice: Message = words(key)) =>
  chat.announce({ message: notice, key, level: 'progress' });

test('hostile text is shown as it is, and neither pings, links nor formats', async () => {
  const { slack, chat } = await serveSlack(await redis.database());
  const hostile = '<!channel> <@U1> <https://a.test|click> *x* ``` &amp;';
  await announce(
    chat,
    'a',
    message(line`${bold(hostile)}`, list([code(hostile), '']), codeBlock(hostile), codeBlock('')),
  );
  await expect.poll(slack.channel).toEqual([`${hostile}\n• ${hostile}\n${hostile}`]);
  const [post] = slack.posts;
  expect(post.text).not.toMatch(/[<>]/);
  expect(post).toMatchObject({ mrkdwn: 'false', parse: 'none', unfurl_links: 'false', code: [hostile] });
  expect(JSON.stringify(post.blocks).match(/"type":"(?!text"|rich_text)/)).toBeNull();
});

test('a long code block and a long list arrive whole, in parts that fit', async () => {
  const { slack, chat } = await serveSlack(await redis.database());
  const output = Array.from({ length: 600 }, (_, index) => `  ${index}: <a> && \`\`\``).join('\n');
  const items = Array.from({ length: 300 }, (_, index) => [bold(index), ' ', code('x')]);
  await announce(chat, 'output', message(line`The gate said:`, codeBlock(output)));
  await announce(chat, 'board', message(list(items)));
  await announce(chat, 'end');
  await expect.poll(() => slack.channel().at(-1)).toBe('end');
  const blocks = slack.posts.flatMap((post) => post.code);
  expect(blocks.length).toBeGreaterThan(3);
  expect(blocks.join('\n')).toBe(output);
  expect(
    slack
      .channel()
      .join('\n')
      .match(/• \d+ x/g),
  ).toHaveLength(300);
  expect(slack.refused).toEqual([]);
});

test('a private reply goes on as ephemeral messages once its response URL is used up or expired', async () => {
  const long = async () => ({ ok: true, message: message(codeBlock(`${'x'.repeat(3000)}\n`.repeat(6))) });
  const { slack, url, chat, requests } = await serveSlack(await redis.database(), { run: long });
  await slack.slash(url, 'show 1');
  await expect
    .poll(() => slack.posts.map(({ via }) => via))
    .toEqual([...Array(5).fill('response_url'), 'chat.postEphemeral']);
  slack.expireResponseUrls();
  await chat.send(requests[0].replyTo, words('later'), 'later');
  await expect
    .poll(() => slack.posts.at(-1))
    .toMatchObject({ via: 'chat.postEphemeral', shown: 'later', user: requests[0].user });
});

test('a response URL that keeps failing is given up for an ephemeral message', async () => {
  const { slack, url } = await serveSlack(await redis.database());
  slack.fail('response_url', { status: 500 });
  await slack.slash(url, 'status');
  await expect.poll(slack.privateReplies).toEqual(['ran status']);
});

test('Retry-After is obeyed', async () => {
  const { slack, chat } = await serveSlack(await redis.database());
  slack.fail('chat.postMessage', { status: 429, retryAfter: 1 }, 1);
  await announce(chat, 'a');
  await announce(chat, 'b');
  await expect.poll(slack.channel).toEqual(['a', 'b']);
  const [refused, retried] = slack.calls.filter(({ method }) => method === 'chat.postMessage');
  expect(retried.at - refused.at).toBeGreaterThanOrEqual(990);
});

test.each([undefined, '1.0'])('a post whose answer was lost is not repeated (thread %s)', async (thread) => {
  const { slack, chat } = await serveSlack(await redis.database());
  slack.fail('chat.postMessage', { after: 'drop' }, 1);
  slack.fail('chat.postMessage', { status: 502 }, 1);
  for (const text of ['a', 'b'])
    await chat.send({ transport: 'slack', conversation: CHANNEL, thread }, words(text), text);
  await expect.poll(slack.channel).toEqual(['a', 'b']);
});

test('a post that was under way at a stop is not repeated at the next start', async () => {
  const db = await redis.database();
  const { slack, chat } = await serveSlack(db);
  slack.fail('chat.postMessage', { after: 'hang' }, 1);
  await announce(chat, 'a');
  await announce(chat, 'b');
  await expect.poll(slack.channel).toEqual(['a']);
  await chat.stop();
  await serveSlack(db, { slack });
  await expect.poll(slack.channel).toEqual(['a', 'b']);
});

test('without leave to read the history, a doubtful post is sent', async () => {
  const { slack, chat } = await serveSlack(await redis.database());
  slack.fail('chat.postMessage', { error: 'internal_error' }, 1);
  slack.fail('conversations.history', { error: 'missing_scope' });
  await announce(chat, 'a');
  await expect.poll(slack.channel).toEqual(['a']);
});

test('with Slack down at start, commands are taken, /readyz says so, and all catches up', async () => {
  const slack = await newSlack();
  slack.fail('*', { status: 503 });
  const { chat, url, call, ran } = await serveSlack(await redis.database(), { slack });
  await announce(chat, 'notice');
  await slack.message(url, '<@UBOT> status');
  await expect.poll(ran).toEqual(['status']);
  await expect
    .poll(async () => (await call('/readyz')).body.down)
    .toEqual([{ name: 'slack', detail: expect.stringContaining('503') }]);
  slack.recover();
  await expect.poll(slack.channel).toEqual(['notice', 'ran status']);
  await expect.poll(async () => (await call('/readyz')).status).toBe(200);
});

test('a refused token is named in health, and messages wait for a good one', async () => {
  const { slack, chat, transports } = await serveSlack(await redis.database(), { config: { botToken: 'xoxb-wrong' } });
  await announce(chat, 'kept');
  await expect
    .poll(chat.health)
    .toEqual([{ name: 'slack', up: false, detail: expect.stringContaining('slack.bot_token') }]);
  await transports.apply(botConfig(slack));
  await expect.poll(slack.channel).toEqual(['kept']);
});

test('a channel that the bot is not in is reported with the fix, and blocks nothing', async () => {
  const { slack, chat } = await serveSlack(await redis.database());
  slack.fail('chat.postMessage', { error: 'not_in_channel' }, 1);
  await announce(chat, 'lost');
  await expect
    .poll(chat.health)
    .toEqual([{ name: 'slack', up: true, detail: expect.stringContaining('Invite the bot') }]);
  await announce(chat, 'next');
  await expect.poll(slack.channel).toEqual(['next']);
  await expect.poll(chat.health).toEqual([{ name: 'slack', up: true }]);
});
