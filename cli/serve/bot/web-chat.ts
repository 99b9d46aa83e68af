import type { Chat } from '../../../src/chat/chat.ts';
import type { Database } from '../../../src/infra/redis/database.ts';
import { type BoardFeed, createBoardFeed } from '../../../src/server/board/feed.ts';
import { createLoginLinks, type LoginLinks } from '../../../src/server/board/login-links.ts';
import type { ChatPane } from '../../../src/server/board/routes.ts';
import { createWebTransport } from '../../../transports/web/index.ts';
import { redactor } from '../../output.ts';

/** The bot's share of the web board: logging in, the chat pane, and the feed that takes news to the browser. */
export interface WebChat {
  links: LoginLinks;
  feed: BoardFeed;
  pane: ChatPane;
}

export async function attachWebChat(db: Database, chat: Pick<Chat, 'attach'>): Promise<WebChat> {
  const feed = createBoardFeed(redactor);
  const pane = createWebTransport({ db, feed, redact: redactor.text });
  await chat.attach(pane);
  return { links: createLoginLinks(), feed, pane };
}
