import type { RequestHandler } from 'express';
import type { Services } from '../../commands/support/command.ts';
import type { BotConfig, ProjectLocation } from '../../config/types.ts';
import type { Chat } from '../../src/chat/chat.ts';
import type { Git } from '../../src/git/git.ts';
import type { Logger } from '../../src/log.ts';
import type { Pipeline } from '../../src/pipeline/pipeline.ts';
import type { Database } from '../../src/redis/database.ts';
import type { Shutdown } from './shutdown.ts';

export interface WebOptions {
  db: Database;
  git: Git;
  location: ProjectLocation;
  dataDir: string;
  chat: Chat;
  pipeline: Pipeline;
  services: Services;
  bot(): BotConfig;
  apiToken: string;
  /** Reads the board's files now. */
  syncFiles(): Promise<unknown>;
  shutdown: Shutdown;
  log: Logger;
}

export interface Web {
  /** They come before the token check, and guard themselves. */
  routes: RequestHandler;
}

export async function startWeb(_options: WebOptions): Promise<Web> {
  return { routes: (_request, _response, next) => next() };
}
