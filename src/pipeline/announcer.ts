import type { Chat } from '../chat/chat.ts';
import type { Logger } from '../log.ts';
import type { Database } from '../redis/database.ts';
import { followStream } from '../redis/stream.ts';
import type { LogEntry } from './events.ts';
import { pipelineKeys } from './keys.ts';
import { noticeFor } from './notices.ts';
import type { Pipeline } from './pipeline.ts';
import { describe } from './wording.ts';

export interface AnnouncerOptions {
  db: Database;
  pipeline: Pick<Pipeline, 'find'>;
  chat: Pick<Chat, 'send' | 'announce'>;
  zone(): string;
  log: Logger;
}

/** Hands the event log to the outbox, in order. An entry's id is its notice's key, so a repeat after a crash sends nothing. */
export function startAnnouncer({ db, pipeline, chat, zone, log }: AnnouncerOptions): { stop(): Promise<void> } {
  return followStream({
    db,
    log,
    stream: pipelineKeys(db).events,
    consumer: 'announcer',
    removeHandled: true,
    async handle({ id, value }): Promise<void> {
      const entry = value as LogEntry;
      log.info({ story: entry.storyId, by: entry.by }, `#${entry.storyId} ${entry.name}: ${describe(entry)}`);
      const story = await pipeline.find(entry.storyId);
      const notice = story && noticeFor(entry, story, zone());
      if (!notice) return;
      if (entry.type === 'rechecked' && entry.replyTo) {
        return chat.send(entry.replyTo, notice.message, `event:${id}`, { ok: entry.passed });
      }
      await chat.announce({ ...notice, key: `event:${id}` });
    },
  });
}
