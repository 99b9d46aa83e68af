import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { hostname } from 'node:os';
import { expect, onTestFinished, test, vi } from 'vitest';
import { silentLogger } from '../../src/log.ts';
import type { Database } from '../../src/redis/database.ts';
import { newHolder } from '../../src/redis/holder.ts';
import { acquireLease } from '../../src/redis/lease.ts';
import { identify, liveness, type ProcessIdentity } from '../../src/redis/process-identity.ts';
import { useRedis } from '../support/redis.ts';
import { scratchFolder, serveElsewhere } from './helpers.ts';

const redis = useRedis();
const LONGER_THAN_ANY_TEST = 600_000;

async function acquire(db: Database) {
  const onLost = vi.fn();
  const { release } = await acquireLease({ db, log: silentLogger, onLost });
  onTestFinished(release);
  return { release, onLost };
}

async function plant(db: Database, changes: object, ms = LONGER_THAN_ANY_TEST) {
  const held = JSON.stringify({ ...(await newHolder()), ...changes });
  await db.redis.set(db.key('lease'), held, 'PX', ms);
  return held;
}

const holderOf = async (db: Database) => JSON.parse((await db.redis.get(db.key('lease'))) ?? '{}');
const FAR_AWAY = { scope: 'another machine', host: 'build-box', pid: 4242 };

test('a second serve is told of the first, and may start once that is released', async () => {
  const db = await redis.database();
  const first = await acquire(db);
  await expect(acquire(db)).rejects.toThrow(`pid ${process.pid} on ${hostname()}, since 2`);
  await acquire(await redis.database());
  await first.release();
  await acquire(db);
});

test('a restart after a hard kill does not wait for the lease to run out', async () => {
  const db = await redis.database('killed');
  const first = await serveElsewhere({ dataDir: await scratchFolder(), projectId: 'killed', redisUrl: redis.url() });
  await expect(acquire(db)).rejects.toThrow(`pid ${first.child.pid}`);
  await first.end('SIGKILL');
  await db.redis.pexpire(db.key('lease'), LONGER_THAN_ANY_TEST);
  await acquire(db);
  expect((await holderOf(db)).pid).toBe(process.pid);
});

test('a holder whose pid now belongs to another process is dead', async () => {
  const db = await redis.database();
  await plant(db, { started: '1' });
  await acquire(db);
  expect((await holderOf(db)).started).not.toBe('1');
});

test('a zombie is dead', async () => {
  // `cat` inherits a child that it never reaps.
  const parent = spawn('sh', ['-c', 'sleep 90 & echo $!; exec cat']);
  onTestFinished(() => void parent.kill());
  const pid = Number(await once(parent.stdout, 'data'));
  parent.stdin.write('echoed once the shell has become cat\n');
  await once(parent.stdout, 'data');
  const identity = (await identify(pid)) as ProcessIdentity;
  process.kill(pid, 'SIGKILL');
  await expect.poll(() => liveness(identity)).toBe('dead');
  expect(process.kill(pid, 0)).toBe(true);
});

test('a holder on another machine is refused while it renews, and replaced once it stops', async () => {
  const db = await redis.database();
  await plant(db, FAR_AWAY);
  const renewing = setInterval(() => db.redis.pexpire(db.key('lease'), LONGER_THAN_ANY_TEST), 70);
  await expect(acquire(db).finally(() => clearInterval(renewing))).rejects.toThrow('pid 4242 on build-box');
  await plant(db, FAR_AWAY, 500);
  await acquire(db);
  expect((await holderOf(db)).pid).toBe(process.pid);
});

test('a lease that ran out during an outage is taken again', async () => {
  const db = await redis.database();
  const { onLost } = await acquire(db);
  const holder = await holderOf(db);
  await db.redis.del(db.key('lease'));
  await redis.kill();
  await redis.start();
  await expect.poll(() => holderOf(db)).toEqual(holder);
  expect(onLost).not.toHaveBeenCalled();
});

test('a lease that another serve took is lost, and release leaves it to that one', async () => {
  const db = await redis.database();
  const { onLost, release } = await acquire(db);
  const theirs = await plant(db, FAR_AWAY);
  await expect.poll(() => onLost).toHaveBeenCalledOnce();
  await release();
  expect(await db.redis.get(db.key('lease'))).toBe(theirs);
});

test.each(['kill', 'freeze'] as const)('a service ends cleanly after a %s of its outside Redis', async (mishap) => {
  const service = await serveElsewhere({ dataDir: await scratchFolder(), projectId: mishap, redisUrl: redis.url() });
  expect(service.said).toBe('ready');
  await redis[mishap]();
  expect(await service.end('SIGTERM')).toBe(0);
});
