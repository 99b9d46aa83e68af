import type { RequestHandler } from 'express';
import type { WebBoardOptions } from './web-board.ts';

const BOARD_PATHS = /^\/(login|board\/.*|api\/events|api\/board-link)?$/;

/** The web board's routes. Their code is loaded when somebody first asks for one. */
export function lazyWebBoard(options: WebBoardOptions): RequestHandler {
  let loaded: Promise<RequestHandler> | undefined;
  return async (request, response, next) => {
    if (!BOARD_PATHS.test(request.path)) return next();
    loaded ??= import('./web-board.ts').then(({ startWebBoard }) => startWebBoard(options));
    return (await loaded)(request, response, next);
  };
}
