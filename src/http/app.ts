import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import express, { type ErrorRequestHandler, type Express, type RequestHandler } from 'express';
import { z } from 'zod';
import { API } from '../chat/address.ts';
import type { Chat } from '../chat/chat.ts';
import { type Health, Unavailable } from '../chat/transport.ts';
import { messageOf, UserError } from '../errors.ts';
import type { Logger } from '../log.ts';
import type { CallTool } from '../mcp/call.ts';
import { answerMcp } from '../mcp/endpoint.ts';
import { requireAccess } from './access.ts';
import { type AccountRouteOptions, accountRoutes } from './account-routes.ts';
import { type ApiOptions, apiRoutes } from './api.ts';

export interface AppOptions extends ApiOptions {
  chat: Pick<Chat, 'ask' | 'webhook'>;
  accounts: Omit<AccountRouteOptions, 'db' | 'zone'>;
  callTool: CallTool;
  log: Logger;
  apiToken: string;
  metrics(): Promise<string>;
  /** The web board, which guards itself. */
  board?: RequestHandler;
  /** The service is ready when every part is up. */
  readiness(): Health[] | Promise<Health[]>;
}

/** What express's body parsers throw. */
const badRequest = z.object({ status: z.int().min(400).max(499) });

/** Looked up for each request, because transports come and go with bot.toml. */
function webhooks(chat: Pick<Chat, 'webhook'>): RequestHandler {
  const readBody = promisify(express.raw({ type: () => true, limit: '4mb', inflate: false }));
  return async (request, response, next) => {
    const webhook = chat.webhook(request.method, request.path.replace(/\/$/, ''));
    if (!webhook) return next();
    await readBody(request, response);
    const { originalUrl: url, headers, body = Buffer.alloc(0) } = request;
    const answer = await webhook.handle({ url, headers, body });
    response.writeHead(answer.status, { 'Content-Type': answer.type ?? 'text/plain; charset=utf-8' }).end(answer.body);
  };
}

function mcp(db: ApiOptions['db'], callTool: CallTool): RequestHandler {
  return (request, response) => {
    if (!db.isUp()) throw new Unavailable('Redis is not answering. Try again in a moment.');
    const replyTo = { transport: API, conversation: randomUUID() };
    return answerMcp(
      request,
      response,
      { kind: 'person', user: API, role: 'operator', replyTo, isDirect: true },
      callTool,
    );
  };
}

function failures(log: Logger): ErrorRequestHandler {
  function explain(error: unknown): { status: number; text: string } {
    if (error instanceof UserError) return { status: 400, text: error.message };
    if (error instanceof Unavailable) return { status: 503, text: error.message };
    const status = badRequest.safeParse(error).data?.status;
    if (status) return { status, text: `The request's body cannot be read: ${messageOf(error)}.` };
    const id = randomUUID().slice(0, 8);
    log.error({ err: error }, `An HTTP request failed (${id})`);
    return { status: 500, text: `Something went wrong. Look for ${id} in the service's log.` };
  }
  return (error, _request, response, _next) => {
    const { status, text } = explain(error);
    // A download that is cut off must not look complete.
    if (response.headersSent) return void response.destroy();
    response.status(status).json({ ok: false, text });
  };
}

export function createApp({
  log,
  apiToken,
  readiness,
  accounts,
  callTool,
  metrics,
  board,
  ...api
}: AppOptions): Express {
  return express()
    .disable('x-powered-by')
    .disable('etag')
    .set('json replacer', (_key: string, value: unknown) => (typeof value === 'string' ? api.redact(value) : value))
    .use(webhooks(api.chat))
    .get('/healthz', (_request, response) => {
      response.json({ ok: true });
    })
    .get('/readyz', async (_request, response) => {
      const down = (await readiness()).filter(({ up }) => !up).map(({ name, detail }) => ({ name, detail }));
      response.status(down.length === 0 ? 200 : 503).json({ ok: down.length === 0, down });
    })
    .use(board ?? ((_request, _response, next) => next()))
    .use(requireAccess(apiToken))
    .get('/metrics', async (_request, response) => {
      response.type('text/plain; version=0.0.4').send(await metrics());
    })
    .use('/oauth', accountRoutes({ ...accounts, db: api.db, zone: api.zone }))
    .use('/api', apiRoutes(api))
    .all('/mcp', mcp(api.db, callTool))
    .use((request, response) => {
      response.status(404).json({ ok: false, text: `There is no route ${request.method} ${request.path}.` });
    })
    .use(failures(log));
}
