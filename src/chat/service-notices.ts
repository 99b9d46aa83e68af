import { z } from 'zod';
import type { BackgroundPart } from '../infra/async/loop.ts';
import type { Logger } from '../infra/log.ts';
import type { Database } from '../infra/redis/database.ts';
import { appendToStream, followStream, type StreamEntry, UnreadableEntry } from '../infra/redis/stream.ts';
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

/** The stream's name is stored data, so it differs from the type's. */
const STREAM = 'bulletins';

const messageRoot = z.object({ type: z.literal('root'), children: z.array(z.object({ type: z.string() })) });

/** Notices come from workers. Deeper faults in a message are caught when the outbox renders it. */
const serviceNoticeSchema = z.object({
  key: z.string(),
  level: z.enum(['progress', 'outcome', 'attention']),
  message: z.custom<Message>((value) => messageRoot.safeParse(value).success),
}) satisfies z.ZodType<ServiceNotice>;

export async function postServiceNotice(db: Database, notice: ServiceNotice): Promise<void> {
  await appendToStream(db, db.key(STREAM), notice);
}

export function relayServiceNotices(db: Database, chat: Pick<Chat, 'announce'>, log: Logger): BackgroundPart {
  async function handle({ value }: StreamEntry): Promise<void> {
    const { data, error } = serviceNoticeSchema.safeParse(value);
    if (error) throw new UnreadableEntry(z.prettifyError(error));
    await chat.announce(data);
  }

  return followStream({ db, log, stream: db.key(STREAM), consumer: 'chat', removeHandled: true, handle });
}
