import { isDeepStrictEqual } from 'node:util';
import type { Sessions } from '../../agents/sessions/sessions.ts';
import { createLoop, type Loop } from '../../infra/async/loop.ts';
import type { Logger } from '../../infra/log.ts';
import type { Database } from '../../infra/redis/database.ts';
import { announcePresence, PRESENCE_EVERY_MS, withdrawPresence } from '../../pipeline/protocol/worker-presence.ts';

const POLL_MS = 1000;

/**
 * Tells the scheduler that this worker is alive, and when it has an account. It writes only on a change, or when due.
 */
export function startHeartbeat(db: Database, name: string, sessions: Pick<Sessions, 'accountAt'>, log: Logger): Loop {
  let announced = { seenAt: 0, accountAt: {} };
  const loop = createLoop({
    name: 'The heartbeat',
    everyMs: POLL_MS,
    log,
    async pass(): Promise<void> {
      const now = { seenAt: Date.now(), accountAt: await sessions.accountAt() };
      if (isDeepStrictEqual(now.accountAt, announced.accountAt) && now.seenAt - announced.seenAt < PRESENCE_EVERY_MS)
        return;
      await announcePresence(db, { name, ...now });
      announced = now;
    },
  });
  loop.wake();
  return { ...loop, stop: () => loop.stop().then(() => withdrawPresence(db, name)) };
}
