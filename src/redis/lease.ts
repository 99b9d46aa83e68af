import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../log.ts';
import { pause, settlesWithin } from '../support/waiting.ts';
import type { Database } from './database.ts';
import { alreadyServed, holderSchema, newHolder } from './holder.ts';
import { liveness } from './process-identity.ts';
import { parseStored } from './stored-json.ts';

const LEASE_MS = 15_000;
const RENEW_MS = 2_000;
const WATCH_MS = 200;
const RELEASE_MS = 400;

// Takes a lease that is free, ours already, or held by ARGV[3]. Otherwise returns its holder and time left.
const TAKE = `
local held = redis.call('GET', KEYS[1])
if held and held ~= ARGV[1] and held ~= ARGV[3] then return { held, redis.call('PTTL', KEYS[1]) } end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])`;

const RELEASE = `if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end`;

type Rival = [held: string, msLeft: number];
type Take = (from?: string) => Promise<Rival | null>;

/** `onLost` is called once, and only when another `serve` holds the lease: one that merely expired is taken again. */
export async function acquireLease(options: {
  db: Database;
  log: Logger;
  onLost(): void;
}): Promise<{ release(): Promise<void> }> {
  const { db, log, onLost } = options;
  const key = db.key('lease');
  const ours = JSON.stringify(await newHolder());
  const take: Take = (from = ours) => db.redis.eval(TAKE, 1, key, ours, LEASE_MS, from) as Promise<Rival | null>;
  const released = new AbortController();

  async function keep(): Promise<void> {
    for (;;) {
      await pause(RENEW_MS, released.signal);
      if (released.signal.aborted || db.redis.status === 'end') return;
      const rival = await take().catch((err: unknown) => {
        if (!released.signal.aborted) log.warn({ err }, 'Cannot renew the lease on this project');
      });
      if (rival && !released.signal.aborted) {
        log.error({ holder: parseStored(holderSchema, rival[0]) }, 'Another serve has taken over this project');
        return onLost();
      }
    }
  }

  await takeUnlessAlive(take, log);
  void keep();
  return {
    async release(): Promise<void> {
      released.abort();
      if (db.isUp()) await settlesWithin(db.redis.eval(RELEASE, 1, key, ours), RELEASE_MS);
    },
  };
}

/** A holder that cannot be seen from here is watched: either it renews its lease, or the lease runs out. */
async function takeUnlessAlive(take: Take, log: Logger): Promise<void> {
  let watchedMsLeft: number | undefined;
  let rival = await take();
  while (rival) {
    const [held, msLeft] = rival;
    const holder = parseStored(holderSchema, held);
    const state = holder ? await liveness(holder) : 'unknown';
    if (state === 'dead') {
      rival = await take(held);
      continue;
    }
    const renewed = watchedMsLeft !== undefined && msLeft > watchedMsLeft;
    if (state === 'alive' || renewed || msLeft < 0) throw alreadyServed(holder);
    if (watchedMsLeft === undefined) {
      log.info(
        `Waiting up to ${Math.ceil(msLeft / 1000)} s to see whether ${holder?.host ?? 'another host'} still serves.`,
      );
    }
    watchedMsLeft = msLeft;
    await sleep(WATCH_MS);
    rival = await take();
  }
}
