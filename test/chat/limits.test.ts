import { expect, test } from 'vitest';
import { commandIn } from '../../src/chat/inbox/addressing.ts';
import { codeBlock, message } from '../../src/chat/messages/message.ts';
import { useRedis } from '../support/redis.ts';
import { serveSlack } from '../transports/slack/harness.ts';
import { startChat, words } from './harness.ts';

const redis = useRedis();

test("a stranger's long run of spaces is read in one pass", () => {
  const text = `hi${' '.repeat(300_000)}there`;
  expect(commandIn(text, { displayName: 'Gangline', mentions: [], implied: false })).toBeUndefined();
});

test('where there are no files, very long output loses its middle and says so', async () => {
  const { chat, platform } = await startChat(await redis.database());
  const output = Array.from({ length: 500 }, (_, index) => `line ${index}`).join('\n');
  await chat.send(platform.room, message(codeBlock(output)), 'long');
  await chat.send(platform.room, words('end'), 'end');
  await expect.poll(() => platform.sent.at(-1)).toBe('end');
  expect(platform.sent).toHaveLength(13);
  expect(platform.sent.slice(-3, -1)).toEqual([
    expect.stringContaining('left out'),
    expect.stringMatching(/line 499$/),
  ]);
});

test('half an emoji or a colour code neither holds up a Slack channel nor shows there', async () => {
  const { slack, chat } = await serveSlack(await redis.database());
  await chat.announce({ message: words('\u001b[31mcut \ud83d'), key: 'cut', level: 'attention' });
  await expect.poll(slack.channel).toEqual(['cut \ufffd']);
});
