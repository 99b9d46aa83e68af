import type { Database } from '../../src/infra/redis/database.ts';
import type { ChatMessage } from '../../src/server/board/protocol.ts';

const KEPT_MESSAGES = 100;

const PUT = `
local order, messages = unpack(KEYS)
if redis.call('HSET', messages, ARGV[1], ARGV[2]) == 0 then return end
if redis.call('RPUSH', order, ARGV[1]) > ${KEPT_MESSAGES} then redis.call('HDEL', messages, redis.call('LPOP', order)) end`;

/** The chat pane's latest messages. Other platforms keep these themselves. */
export interface Transcript {
  /** A message whose id is already there is replaced in place. */
  put(message: ChatMessage): Promise<void>;
  read(): Promise<ChatMessage[]>;
}

export function openTranscript(db: Database): Transcript {
  const [order, messages] = [db.key('web', 'order'), db.key('web', 'messages')];
  return {
    put: async (message) => void (await db.redis.eval(PUT, 2, order, messages, message.id, JSON.stringify(message))),
    async read(): Promise<ChatMessage[]> {
      const [ids, stored] = await Promise.all([db.redis.lrange(order, 0, -1), db.redis.hgetall(messages)]);
      return ids.flatMap((id) => (stored[id] ? [JSON.parse(stored[id])] : []));
    },
  };
}
