// Chat SDK with Redis state, answering every command at once, behind the thinnest server that Node allows.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createSlackAdapter } from '@chat-adapter/slack';
import { createRedisState } from '@chat-adapter/state-redis';
import { Chat, ConsoleLogger } from 'chat';
import { createClient, type RedisClientType } from 'redis';

const client: RedisClientType = createClient({ socket: { path: process.env.REDIS_SOCKET ?? '', tls: false } });
await client.connect();
const logger = new ConsoleLogger('warn');
const bot = new Chat({
  userName: 'bot',
  adapters: { slack: createSlackAdapter({ logger }) },
  state: createRedisState({ client, logger }),
  logger,
});

bot.onNewMention(async (thread, message) => {
  await thread.post(message.text);
});
bot.onSlashCommand(async ({ channel, user, text }) => {
  await channel.postEphemeral(user, text, { fallbackToDM: false });
});
await bot.initialize();

const server = createServer((request, response) => {
  const chunks: Buffer[] = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', async () => {
    const init = { method: 'POST', headers: request.headers as Record<string, string>, body: Buffer.concat(chunks) };
    const answer = await bot.webhooks.slack(new Request(`http://127.0.0.1${request.url}`, init));
    response.writeHead(answer.status).end(await answer.text());
  });
});
await once(server.listen(0, '127.0.0.1'), 'listening');
console.error(`Chat SDK is serving at http://127.0.0.1:${(server.address() as AddressInfo).port}.`);
