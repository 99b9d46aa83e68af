import type { Database } from '../../infra/redis/database.ts';
import type { Address } from '../address.ts';

/**
 * The `ambient` setting of each room: whether the bot answers there without being addressed. It applies to the room's
 * threads too.
 */
export interface AmbientRooms {
  /** Undefined if it was never set for that room. */
  isAmbient(where: Address): Promise<boolean | undefined>;
  setAmbient(where: Address, on: boolean): Promise<void>;
}

export function createAmbientRooms(db: Database): AmbientRooms {
  const key = db.key('ambient');
  const roomOf = ({ transport, conversation }: Address): string => `${transport}/${conversation}`;
  // Read once, so that the messages of a busy channel need no round trip to Redis.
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
