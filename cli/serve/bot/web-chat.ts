import type { RequestHandler } from 'express';
import { createBoardFeed } from '../../../src/server/board/feed.ts';
import { createLoginLinks, LINK_MINUTES } from '../../../src/server/board/login-links.ts';
import { createWebTransport } from '../../../transports/web/index.ts';
import { redactor } from '../../output.ts';
import type { WebOptions } from '../project/web-board.ts';

const BOARD_PATHS = /^\/(login|board\/.*|api\/events|api\/board-link)?$/;

export interface Web {
  /** They come before the token check, and guard themselves. */
  routes: RequestHandler;
  /** A one-time link to the board of the service at `url`. It stands for the API token, so never log it. */
  link(url: string): string;
}

/** Attaches the chat pane. The rest of the board is loaded when somebody first asks for it. */
export async function startWeb(options: WebOptions): Promise<Web> {
  const links = createLoginLinks();
  const feed = createBoardFeed(redactor);
  const pane = createWebTransport({ db: options.db, feed, redact: redactor.text });
  await options.chat.attach(pane);
  let loaded: Promise<RequestHandler> | undefined;

  return {
    link: (url) => url + links.issue(),
    async routes(request, response, next): Promise<unknown> {
      if (!BOARD_PATHS.test(request.path)) return next();
      loaded ??= import('../project/web-board.ts').then(({ wireBoard }) => wireBoard(options, { links, feed, pane }));
      return (await loaded)(request, response, next);
    },
  };
}

export function boardInvitation({ web, url }: { web: Web; url: string }): string {
  return `The web board (this link works once, within ${LINK_MINUTES} minutes):\n  ${web.link(url)}`;
}
