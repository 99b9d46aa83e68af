import express, { type ErrorRequestHandler, type Express, type RequestHandler } from 'express';
import type { Chat } from '../../chat/chat.ts';
import { Unavailable } from '../../chat/transport.ts';
import type { Logger } from '../../infra/log.ts';
import { requireAccess } from './access.ts';
import { type AccountRouteOptions, accountRoutes } from './account-routes.ts';
import { commandApi } from './command-api.ts';
import { errorResponse } from './error-response.ts';
import { type PublicRouteOptions, publicRoutes } from './public-routes.ts';

/** The routes that a project adds to the bot's. */
export interface ProjectRoutes {
  /** The web board, which checks access itself. */
  board?: RequestHandler;
  /** Reached only with the API token or a cookie. */
  api: RequestHandler;
}

export interface AppOptions extends PublicRouteOptions, Pick<AccountRouteOptions, 'db' | 'zone'> {
  chat: Pick<Chat, 'ask' | 'webhook'>;
  accounts: Omit<AccountRouteOptions, 'db' | 'zone'>;
  log: Logger;
  apiToken: string;
  redact(text: string): string;
  /** Undefined until the project has started, which is after the port is taken. */
  project(): ProjectRoutes | undefined;
}

const skip: RequestHandler = (_request, _response, next) => next();
const starting: RequestHandler = (_request, _response, next) =>
  next(new Unavailable('Gangline is starting. Try again in a moment.'));

function errorHandler(log: Logger): ErrorRequestHandler {
  return (error, _request, response, _next) => {
    const { status, text } = errorResponse(error, log);
    // A download that is cut off must not look complete.
    if (response.headersSent) return void response.destroy();
    response.status(status).json({ ok: false, text });
  };
}

export function createApp(options: AppOptions): Express {
  const { db, chat, accounts, apiToken, project, readiness, redact, zone, log } = options;
  return express()
    .disable('x-powered-by')
    .disable('etag')
    .set('json replacer', (_key: string, value: unknown) => (typeof value === 'string' ? redact(value) : value))
    .use(publicRoutes({ chat, readiness }))
    .use((request, response, next) => (project()?.board ?? skip)(request, response, next))
    .use(requireAccess(apiToken))
    .use('/oauth', accountRoutes({ ...accounts, db, zone }))
    .use(commandApi(chat))
    .use((request, response, next) => (project()?.api ?? starting)(request, response, next))
    .use((request, response) => {
      response.status(404).json({ ok: false, text: `There is no route ${request.method} ${request.path}.` });
    })
    .use(errorHandler(log));
}
