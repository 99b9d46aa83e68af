import { randomUUID } from 'node:crypto';
import express, { type ErrorRequestHandler, type Express, type RequestHandler } from 'express';
import { API } from '../../chat/address.ts';
import type { Chat } from '../../chat/chat.ts';
import { Unavailable } from '../../chat/transport.ts';
import type { Logger } from '../../infra/log.ts';
import type { CallTool } from '../../mcp/call.ts';
import { requireAccess } from './access.ts';
import { type AccountRouteOptions, accountRoutes } from './account-routes.ts';
import { type ApiOptions, apiRoutes } from './api.ts';
import { errorResponse } from './error-response.ts';
import { type PublicRouteOptions, publicRoutes } from './public-routes.ts';

export interface AppOptions extends ApiOptions, PublicRouteOptions {
  chat: Pick<Chat, 'ask' | 'webhook'>;
  accounts: Omit<AccountRouteOptions, 'db' | 'zone'>;
  callTool: CallTool;
  log: Logger;
  apiToken: string;
  metrics(): Promise<string>;
  /** The web board, which checks access itself. */
  board?: RequestHandler;
}

function mcp(db: ApiOptions['db'], callTool: CallTool): RequestHandler {
  return async (request, response) => {
    if (!db.isUp()) throw new Unavailable('Redis is not answering. Try again in a moment.');
    // The MCP SDK is large, and many services never need it.
    const { handleMcpRequest } = await import('../../mcp/endpoint.ts');
    const replyTo = { transport: API, conversation: randomUUID() };
    return handleMcpRequest(
      request,
      response,
      { kind: 'person', user: API, role: 'operator', replyTo, isDirect: true },
      callTool,
    );
  };
}

function errorHandler(log: Logger): ErrorRequestHandler {
  return (error, _request, response, _next) => {
    const { status, text } = errorResponse(error, log);
    // A download that is cut off must not look complete.
    if (response.headersSent) return void response.destroy();
    response.status(status).json({ ok: false, text });
  };
}

export function createApp({
  log,
  apiToken,
  accounts,
  callTool,
  metrics,
  board,
  readiness,
  ...api
}: AppOptions): Express {
  return express()
    .disable('x-powered-by')
    .disable('etag')
    .set('json replacer', (_key: string, value: unknown) => (typeof value === 'string' ? api.redact(value) : value))
    .use(publicRoutes({ chat: api.chat, readiness }))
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
    .use(errorHandler(log));
}
