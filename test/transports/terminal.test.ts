import { PassThrough, Writable } from 'node:stream';
import { afterEach, expect, test, vi } from 'vitest';
import type { Chat } from '../../src/chat/chat.ts';
import { bold, line, message } from '../../src/chat/messages/message.ts';
import { createTerminal } from '../../transports/terminal/index.ts';
import { openChat } from '../chat/harness.ts';
import { useRedis } from '../support/redis.ts';

const redis = useRedis();

afterEach(() => vi.unstubAllEnvs());

const announce = (chat: Chat, text: string) =>
  chat.announce({ message: message(line`${bold(text)}`), key: text, level: 'progress' });

async function attachTerminal(chat: Chat, { isTTY = false, prompt = true } = {}) {
  const screen = { text: '' };
  const sink = new Writable({
    write(chunk, _encoding, done) {
      screen.text += chunk;
      done();
    },
  });
  const input = new PassThrough();
  const onQuit = vi.fn();
  const output = Object.assign(sink, { isTTY, columns: 80 });
  await chat.attach(createTerminal({ output, prompt: prompt ? { input, onQuit } : undefined }));
  return { screen, input, onQuit };
}

test('typed lines run in order as an operator, and a pipe gets no escape codes', async () => {
  const { chat, requests } = openChat(await redis.database());
  await chat.start();
  const { screen, input } = await attachTerminal(chat);
  input.write('status\n\n!cost\n');
  await expect.poll(() => screen.text).toBe('ran status\nran cost\n');
  expect(requests[0].role).toBe('operator');
});

test('a notice clears the prompt, prints, and puts back what was being typed', async () => {
  vi.stubEnv('TERM', 'xterm');
  vi.stubEnv('NO_COLOR', '');
  const { chat } = openChat(await redis.database());
  const { screen, input } = await attachTerminal(chat, { isTTY: true });
  input.write('sta');
  await expect.poll(() => screen.text).toContain('sta');
  screen.text = '';
  await announce(chat, 'Done\x1b[2J');
  expect(screen.text).toBe('\x1b[1G\x1b[0J\x1b[1mDone\x1b[22m\n\x1b[1G\x1b[0Jgangline> sta\x1b[14G');
});

test('NO_COLOR is obeyed, and notices print without a prompt, once each', async () => {
  vi.stubEnv('NO_COLOR', '1');
  const { chat } = openChat(await redis.database());
  const { screen } = await attachTerminal(chat, { isTTY: true, prompt: false });
  await announce(chat, 'Done');
  await announce(chat, 'Done');
  expect(screen.text).toBe('Done\n');
});

test.each([
  ['Ctrl-C', '\x03'],
  ['Ctrl-D', '\x04'],
])('%s quits', async (_name, key) => {
  const { input, onQuit } = await attachTerminal(openChat(await redis.database()).chat, { isTTY: true });
  input.write(key);
  await expect.poll(() => onQuit).toHaveBeenCalledOnce();
});

test("a new terminal shows nothing of an earlier one's, and nothing is stored in between", async () => {
  const db = await redis.database();
  const { chat, ran } = openChat(db);
  const earlier = await attachTerminal(chat);
  earlier.input.write('old\n');
  await expect.poll(() => db.redis.scard(db.key('inbox', 'lanes'))).toBe(1);
  await chat.detach('terminal');
  await announce(chat, 'Unseen');
  expect(earlier.onQuit).not.toHaveBeenCalled();

  const { screen } = await attachTerminal(chat);
  await chat.start();
  await expect.poll(() => db.redis.keys(db.key('*box', 'lane*'))).toEqual([]);
  expect(ran()).toEqual(['old']);
  expect(screen.text).toBe('');
});
