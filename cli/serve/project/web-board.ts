import type { RequestHandler } from 'express';
import { commands, createRegistry } from '../../../commands/registry.ts';
import type { Services } from '../../../commands/support/command.ts';
import { formCommands } from '../../../commands/web-forms.ts';
import type { BotConfig, ProjectLocation } from '../../../config/types.ts';
import type { Chat } from '../../../src/chat/chat.ts';
import type { Logger } from '../../../src/infra/log.ts';
import type { Database } from '../../../src/infra/redis/database.ts';
import type { Pipeline } from '../../../src/pipeline/pipeline-port.ts';
import { createEventStream } from '../../../src/server/board/event-stream.ts';
import type { BoardFeed } from '../../../src/server/board/feed.ts';
import type { LoginLinks } from '../../../src/server/board/login-links.ts';
import { boardRoutes, type ChatPane } from '../../../src/server/board/routes.ts';
import { createStoryEditor } from '../../../src/server/board/story-editor.ts';
import { startBoardWatcher } from '../../../src/server/board/watcher.ts';
import { redactor } from '../../output.ts';
import type { Guards } from '../bot/guards.ts';
import type { Shutdown } from '../shutdown.ts';

export interface WebOptions {
  db: Database;
  location: ProjectLocation;
  chat: Chat;
  pipeline: Pipeline;
  services: Services;
  guards: Pick<Guards, 'around'>;
  bot(): BotConfig;
  apiToken: string;
  /** Reads the board's files now. */
  syncFiles(id: number): Promise<boolean>;
  shutdown: Shutdown;
  log: Logger;
}

export function wireBoard(
  options: WebOptions,
  started: { links: LoginLinks; feed: BoardFeed; pane: ChatPane },
): RequestHandler {
  const { db, location, pipeline, services, guards, bot, apiToken, syncFiles, shutdown, log } = options;
  const { links, feed, pane } = started;
  const sources = { ...services, pipeline, location };
  const watcher = startBoardWatcher(sources, feed, log);
  const events = createEventStream(feed, watcher, db);
  shutdown.add('records', watcher.stop);
  shutdown.add('chat', events.endAll);

  const forms = formCommands(createStoryEditor({ location, pipeline, syncFiles, redact: redactor.text }));
  // What a button or a form sends is a command, and never talk for a conversation.
  const registry = createRegistry({ ...services, conversations: undefined }, [...forms, ...commands]);
  return boardRoutes({
    ...{ db, sources, apiToken, links, events, pane, redactor },
    publicUrl: () => bot().publicUrl,
    run: guards.around(registry),
    refresh: watcher.refresh,
  });
}
