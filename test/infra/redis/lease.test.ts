import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { hostname } from 'node:os';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openGit } from '../../../src/infra/git/git.ts';
import { GitError } from '../../../src/infra/git/git-error.ts';
import { withCurrentSignal } from '../../../src/infra/git/with-current-signal.ts';
import { silentLogger } from '../../../src/infra/log.ts';
import { identify, liveness, type ProcessIdentity } from '../../../src/infra/process/process-identity.ts';
import { openDatabase } from '../../../src/infra/redis/connect.ts';
import type { Database } from '../../../src/infra/redis/database.ts';
import { acquireLease } from '../../../src/infra/redis/lease.ts';
import { newLockHolder } from '../../../src/infra/redis/lock-holder.ts';
import { useRedis } from '../../support/redis.ts';
import { scratchFolder, serveElsewhere } from './helpers.ts';

const redis = useRedis();
const LONGER_THAN_ANY_TEST = 600_000;

async function acquire(db: Database, leaseMs?: number) {
  const onLost = vi.fn();
  const { release } = await acquireLease({ db, log: silentLogger, onLost, leaseMs });
  onTestFinished(release);
  return { release, onLost };
}

async function plant(db: Database, changes: object, ms = LONGER_THAN_ANY_TEST) {
  const held = JSON.stringify({ ...(await newLockHolder()), ...changes });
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
  const db = await redis.database('taken');
  const { onLost, release } = await acquire(await redis.database('taken'));
  const theirs = await plant(db, FAR_AWAY);
  await expect.poll(() => onLost).toHaveBeenCalledOnce();
  await release();
  expect(await db.redis.get(db.key('lease'))).toBe(theirs);
});

/** Stands between one serve and Redis. While it is cut, nothing gets through and nobody is told. */
async function behindNetwork(projectId: string) {
  let isCut = false;
  const url = new URL(redis.url());
  const port = Number(url.port);
  const sockets = new Set<Socket>();
  const server = createServer((client) => {
    const far = connect(port, '127.0.0.1');
    for (const [from, to] of [
      [client, far],
      [far, client],
    ] as const) {
      sockets.add(from);
      from.on('data', (chunk) => isCut || to.write(chunk));
      from.on('close', () => to.destroy()).on('error', () => {});
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  url.port = String((server.address() as AddressInfo).port);
  const db = await openDatabase({ url: url.href }, projectId, silentLogger);
  onTestFinished(() => db.close().then(() => void server.close()));
  function reconnect() {
    isCut = false;
    for (const socket of sockets) socket.destroy();
  }
  return {
    db,
    reconnect,
    cut() {
      isCut = true;
    },
  };
}

async function cutOff(projectId: string) {
  const [{ db, cut, reconnect }, other] = await Promise.all([behindNetwork(projectId), redis.database(projectId)]);
  const { onLost } = await acquire(db, 1500);
  const git = withCurrentSignal(openGit(await scratchFolder()), db.suspension.signal);
  cut();
  const queued = db.redis.set(db.key('queued'), 1).catch((error: Error) => error.message);
  await expect(git.run(['-c', 'alias.hang=!sleep 600', 'hang'])).rejects.toThrow(GitError);
  await expect.poll(() => other.redis.exists(db.key('lease'))).toBe(0);
  expect(db.suspension.isActive()).toBe(true);
  return { db, other, git, queued, reconnect, onLost };
}

test('a serve that is cut off ends its git and waits, and goes on when its lease is confirmed', async () => {
  const { db, git, queued, reconnect, onLost } = await cutOff('waits');
  reconnect();
  expect(await queued).toBe('OK');
  expect(await git.run(['version'])).toContain('git version');
  expect((await holderOf(db)).pid).toBe(process.pid);
  expect(onLost).not.toHaveBeenCalled();
});

test.each(['serves', 'has served'])('what it queued meanwhile is never sent if another %s', async (when) => {
  const { other, queued, reconnect, onLost } = await cutOff(when);
  const rival = await acquire(other);
  if (when === 'has served') await rival.release();
  reconnect();
  expect(await queued).toContain('taken over');
  expect(onLost).toHaveBeenCalledOnce();
  expect(await other.redis.exists(other.key('queued'))).toBe(0);
});

test.each(['kill', 'freeze'] as const)('a service ends cleanly after a %s of its outside Redis', async (mishap) => {
  const service = await serveElsewhere({ dataDir: await scratchFolder(), projectId: mishap, redisUrl: redis.url() });
  expect(service.said).toBe('ready');
  await redis[mishap]();
  expect(await service.end('SIGTERM')).toBe(0);
});
