import type { BackgroundPart } from '../infra/async/loop.ts';
import type { Logger } from '../infra/log.ts';
import type { Database } from '../infra/redis/database.ts';
import { appendToStream, followStream } from '../infra/redis/stream.ts';
import type { Chat } from './chat.ts';
import type { Message } from './messages/message.ts';
import type { NoticeLevel } from './transport.ts';

/**
 * A notice that is not about a change to a story, such as an account swap. Each key is sent once, however many workers
 * post it.
 */
export interface ServiceNotice {
  key: string;
  level: NoticeLevel;
  message: Message;
}

export async function postServiceNotice(db: Database, notice: ServiceNotice): Promise<void> {
  await appendToStream(db, db.key('bulletins'), notice);
}

export function relayServiceNotices(db: Database, chat: Pick<Chat, 'announce'>, log: Logger): BackgroundPart {
  const stream = db.key('bulletins');
  return followStream({
    db,
    log,
    stream,
    consumer: 'chat',
    removeHandled: true,
    handle: ({ value }) => chat.announce(value as ServiceNotice),
  });
}
