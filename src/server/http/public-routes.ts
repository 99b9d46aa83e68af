import express, { type RequestHandler, type Router } from 'express';
import type { Chat } from '../../chat/chat.ts';
import type { TransportHealth } from '../../chat/transport.ts';

export interface PublicRouteOptions {
  chat: Pick<Chat, 'webhook'>;
  /** The service is ready when every part is up. */
  readiness(): TransportHealth[] | Promise<TransportHealth[]>;
}

function webhooks(chat: PublicRouteOptions['chat']): RequestHandler {
  const readBody = express.raw({ type: () => true, limit: '4mb', inflate: false });
  return async (request, response, next) => {
    // Looked up for each request, because transports come and go with bot.toml.
    const webhook = chat.webhook(request.method, request.path.replace(/\/$/, ''));
    if (!webhook) return next();
    await new Promise<void>((resolve, reject) => {
      readBody(request, response, (error?: unknown) => (error ? reject(error) : resolve()));
    });
    const { originalUrl: url, headers, body = Buffer.alloc(0) } = request;
    const answer = await webhook.handle({ url, headers, body });
    response.status(answer.status).setHeader('Content-Type', answer.type ?? 'text/plain; charset=utf-8');
    response.end(answer.body);
  };
}

/** The routes that need no token: webhooks, which verify their sender themselves, and health checks. */
export function publicRoutes({ chat, readiness }: PublicRouteOptions): Router {
  return express
    .Router()
    .use(webhooks(chat))
    .get('/healthz', (_request, response) => {
      response.json({ ok: true });
    })
    .get('/readyz', async (_request, response) => {
      const down = (await readiness()).filter(({ up }) => !up).map(({ name, detail }) => ({ name, detail }));
      response.status(down.length === 0 ? 200 : 503).json({ ok: down.length === 0, down });
    });
}
