import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { checkRedisAt } from '../../../cli/doctor/redis.ts';
import { silentLogger } from '../../../src/infra/log.ts';
import { requireCurrentFormat } from '../../../src/infra/redis/format.ts';
import { acquireLease } from '../../../src/infra/redis/lease.ts';
import { CURRENT_FORMAT } from '../../../src/maintenance/migrations/list.ts';
import { migrateLiveKeys } from '../../../src/maintenance/migrations/live.ts';
import type { Migration } from '../../../src/maintenance/migrations/migration.ts';
import { useRedis } from '../../support/redis.ts';
import { FIXTURE, unpack } from '../backup/support.ts';
import { LATER, unwrap } from './steps.ts';
import { comparable, oldProject } from './support.ts';

const redis = useRedis();

async function startToBeKilled(dir: string, env: NodeJS.ProcessEnv, point: string) {
  const script = join(import.meta.dirname, 'killed-start.ts');
  const child = spawn(process.execPath, ['--import', 'tsx', script, dir, point], { env });
  let stderr = '';
  child.stderr.on('data', (chunk) => (stderr += chunk));
  const [, signal] = await once(child, 'close');
  return { signal, stderr };
}

test('a start saves older data as it is, migrates it, and drops the work queues alone', async () => {
  const { db, old, migrated, state, start, backups, told, restore } = await oldProject(redis);
  const [dropped, kept] = [
    ['work:wait', 'work-host:1'],
    ['timers:delayed', 'workers', 'claims'],
  ];
  for (const name of [...dropped, ...kept]) await db.redis.set(db.key(name), 'x');

  await start();
  expect(await state()).toEqual(migrated);
  expect(await db.redis.mget([...dropped, ...kept].map((name) => db.key(name)))).toEqual([null, null, 'x', 'x', 'x']);
  const [file = ''] = backups();
  expect(told.join('\n')).toContain(`${file}. To go back`);
  expect(comparable((await unpack(file)).contents.keys)).toEqual(old);

  const sent = vi.spyOn(db.redis, 'sendCommand');
  await start();
  expect([sent.mock.calls.length, backups()]).toEqual([1, [file]]);
  await expect(restore(FIXTURE)).rejects.toThrow(`is in format ${CURRENT_FORMAT + 1}`);
});

test('nothing is migrated without a backup, or after a step that fails', async () => {
  const { old, state, start, folder, backups } = await oldProject(redis);
  writeFileSync(folder, 'In the way');
  await expect(start()).rejects.toThrow(`needs a writable folder ${folder}`);
  rmSync(folder);
  await expect(start([...LATER, unwrap, unwrap])).rejects.toThrow('Nothing was changed');
  expect([await state(), backups()]).toEqual([old, []]);
});

test('a start beside a service that still runs changes nothing', async () => {
  const { repo, env, db, old, state, backups } = await oldProject(redis);
  const lease = await acquireLease({ db, log: silentLogger, onLost() {} });
  const { stderr } = await startToBeKilled(repo.dir, env, 'never').finally(lease.release);
  expect([stderr, await state(), backups()]).toEqual([expect.stringContaining('already served'), old, []]);
});

test.each([
  ['while the backup is written', 0, false],
  ['after the backup', 1, false],
  ['in mid-transaction', 1, false],
  ['once the transaction is sent', 1, true],
])('after a kill %s, the next start has it all', async (point, saved, isDone) => {
  const { repo, env, old, migrated, state, start, backups } = await oldProject(redis);
  expect(await startToBeKilled(repo.dir, env, point)).toMatchObject({ signal: 'SIGKILL' });
  await expect.poll(state).toEqual(isDone ? migrated : old);
  const earlier = backups().map((file) => ({ file, bytes: readFileSync(file, 'latin1') }));
  expect(earlier).toHaveLength(saved);

  await start();
  expect(await state()).toEqual(migrated);
  expect(backups()).toHaveLength(isDone ? saved : saved + 1);
  for (const { file, bytes } of earlier) expect(readFileSync(file, 'latin1')).toBe(bytes);
  for (const file of backups()) expect(comparable((await unpack(file)).contents.keys)).toEqual(old);
});

test('what a worker writes between the reading and the writing is kept', async () => {
  const db = await redis.database();
  await db.redis.set(db.key('format'), 1);
  await db.redis.rpush(db.key('read'), 'before');
  const rename: Migration = {
    summary: 'rename a list',
    keys: ['read', 'renamed:*'],
    migrate: (keys) => keys.map((key) => ({ ...key, name: 'renamed:list' })),
  };
  const connection = db.connect();
  const multi = connection.multi.bind(connection);
  // Holds the first transaction back until the worker has written.
  vi.spyOn(connection, 'multi').mockImplementationOnce((commands) => {
    const exec = async () => {
      for (const name of ['read', 'other']) await db.redis.rpush(db.key(name), 'meanwhile');
      return multi(commands).exec();
    };
    return { exec } as ReturnType<typeof multi>;
  });

  await migrateLiveKeys({ ...db, connect: () => connection }, [rename], 1);
  const lists = await Promise.all(
    ['read', 'renamed:list', 'other'].map((name) => db.redis.lrange(db.key(name), 0, -1)),
  );
  expect(lists).toEqual([[], ['before', 'meanwhile'], ['meanwhile']]);
});

test('a lost connection ends the migration, since Redis has forgotten what it watched', async () => {
  const db = await redis.database();
  await db.redis.set(db.key('format'), 1);
  const connection = db.connect();
  const disconnect: Migration = {
    summary: 'lose the connection',
    keys: [],
    migrate(keys) {
      connection.stream.destroy();
      return keys;
    },
  };
  await expect(migrateLiveKeys({ ...db, connect: () => connection }, [disconnect], 1)).rejects.toThrow('was lost');
  expect(await db.redis.get(db.key('format'))).toBe('1');
});

test('those that cannot migrate say to start serve', async () => {
  const db = await redis.database('older');
  await requireCurrentFormat(db, 1);
  await expect(requireCurrentFormat(db, 2)).rejects.toThrow('start `gangline serve` once');
  expect(JSON.stringify(await checkRedisAt(redis.url(), 'older', 2))).toContain('start `gangline serve` once');
});
