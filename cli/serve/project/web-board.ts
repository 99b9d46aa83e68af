import type { RequestHandler } from 'express';
import { commands, createRegistry } from '../../../commands/registry.ts';
import type { Services } from '../../../commands/support/command.ts';
import { formCommands } from '../../../commands/web-forms.ts';
import type { ProjectLocation } from '../../../config/types.ts';
import type { Logger } from '../../../src/infra/log.ts';
import type { Database } from '../../../src/infra/redis/database.ts';
import type { Pipeline } from '../../../src/pipeline/pipeline-port.ts';
import { createEventStream } from '../../../src/server/board/event-stream.ts';
import { boardRoutes } from '../../../src/server/board/routes.ts';
import { createStoryEditor } from '../../../src/server/board/story-editor.ts';
import { startBoardWatcher } from '../../../src/server/board/watcher.ts';
import { redactor } from '../../output.ts';
import type { Bot } from '../bot/start-bot.ts';
import type { Shutdown } from '../shutdown.ts';

export interface WebBoardOptions {
  bot: Pick<Bot, 'apiToken' | 'guards' | 'settings' | 'webChat'>;
  db: Database;
  location: ProjectLocation;
  pipeline: Pipeline;
  services: Services;
  /** Reads the board's files now. */
  syncFiles(id: number): Promise<boolean>;
  shutdown: Shutdown;
  log: Logger;
}

export function startWebBoard(options: WebBoardOptions): RequestHandler {
  const { bot, db, location, pipeline, services, syncFiles, shutdown, log } = options;
  const { apiToken, guards } = bot;
  const { links, feed, pane } = bot.webChat;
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
    publicUrl: () => bot.settings.current().publicUrl,
    run: guards.around(registry),
    refresh: watcher.refresh,
  });
}
