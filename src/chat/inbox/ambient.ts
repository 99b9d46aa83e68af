import type { Database } from '../../infra/redis/database.ts';
import type { Address } from '../address.ts';

/** Where people have told the bot to answer without being addressed, or not to. It holds for a room's threads too. */
export interface Ambient {
  /** Undefined where nobody has said. */
  isAmbient(where: Address): Promise<boolean | undefined>;
  setAmbient(where: Address, on: boolean): Promise<void>;
}

export function createAmbient(db: Database): Ambient {
  const key = db.key('ambient');
  const roomOf = ({ transport, conversation }: Address): string => `${transport}/${conversation}`;
  // Read once, so that a busy channel's chatter costs no trip to Redis.
  let rooms: Record<string, string> | undefined;

  async function load(): Promise<Record<string, string>> {
    const stored = rooms ?? (await db.redis.hgetall(key));
    rooms ??= stored;
    return rooms;
  }

  return {
    async isAmbient(where): Promise<boolean | undefined> {
      const setting = (await load())[roomOf(where)];
      return setting === undefined ? undefined : setting === 'on';
    },
    async setAmbient(where, on): Promise<void> {
      const setting = { [roomOf(where)]: on ? 'on' : 'off' };
      await db.redis.hset(key, setting);
      Object.assign(await load(), setting);
    },
  };
}
