import type { Logger } from '../../infra/log.ts';
import type { Database } from '../../infra/redis/database.ts';
import type { Address } from '../address.ts';
import { toPlainText } from '../messages/plain-text.ts';
import type { OutboxMessage } from './outbox-message.ts';

const MOST_KEPT = 200;
const REPORT_FOR_MS = 24 * 60 * 60 * 1000;

interface UndeliverableRecord {
  at: number;
  to: Address;
  reason: string;
}

/** Records the messages that a platform has refused for good. */
export interface UndeliverableLog {
  load(): Promise<void>;
  add(queued: OutboxMessage, reason: string): Promise<void>;
  /** A sentence for the transport's health; undefined if it refused nothing in the last day. */
  report(transport: string): string | undefined;
}

export function createUndeliverableLog(db: Database, log: Logger): UndeliverableLog {
  const key = db.key('outbox', 'set-aside');
  /** A copy in memory, because health must be reported while Redis is down. */
  let entries: UndeliverableRecord[] = [];
  return {
    async load(): Promise<void> {
      entries = (await db.redis.lrange(key, 0, -1)).map((json) => JSON.parse(json));
    },
    async add({ to, message }, reason): Promise<void> {
      const entry = { at: Date.now(), to, reason };
      log.error(`Set aside a message for ${to.transport} ${to.conversation}. ${reason}`);
      const record = JSON.stringify({ ...entry, text: toPlainText(message) });
      await db.redis.multi().rpush(key, record).ltrim(key, -MOST_KEPT, -1).exec();
      entries = [...entries, entry].slice(-MOST_KEPT);
    },
    report(transport): string | undefined {
      const recent = entries.filter(({ at, to }) => to.transport === transport && at > Date.now() - REPORT_FOR_MS);
      const last = recent.at(-1);
      const count = recent.length === 1 ? '1 message was' : `${recent.length} messages were`;
      return last && `${count} set aside in the last 24 hours. ${last.reason}`;
    },
  };
}
