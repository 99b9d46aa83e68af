import { once } from 'node:events';
import express, { type ErrorRequestHandler } from 'express';
import type { BotConfig } from '../../config/types.ts';
import type { Chat } from '../../src/chat/chat.ts';
import { codeOf, UserError } from '../../src/infra/errors.ts';

const refuse: ErrorRequestHandler = (error, _request, response, _next) => void response.sendStatus(error.status ?? 500);

/** The platform's webhooks and nothing else, where the service will have them. Gives the function that closes it. */
export async function serveWebhooks(
  chat: Pick<Chat, 'webhook'>,
  { host, port }: BotConfig['server'],
): Promise<() => void> {
  const app = express()
    .use(express.raw({ type: () => true, limit: '4mb', inflate: false }), async (request, response) => {
      const { method, path, originalUrl: url, headers, body = Buffer.alloc(0) } = request;
      const answer = (await chat.webhook(method, path.replace(/\/$/, ''))?.handle({ url, headers, body })) ?? {
        status: 404,
      };
      response.writeHead(answer.status, { 'Content-Type': answer.type ?? 'text/plain' }).end(answer.body);
    })
    .use(refuse);
  const server = app.listen(port, host);
  await once(server, 'listening').catch((error: unknown) => {
    throw new UserError(`Cannot listen on ${host}:${port} (${codeOf(error)}). Change [server] in bot.toml.`);
  });
  return () => server.close().closeAllConnections();
}
