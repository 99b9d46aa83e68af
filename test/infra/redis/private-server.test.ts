import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFile, readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { claimIdentity } from '../../../src/infra/git/project-identity.ts';
import { silentLogger } from '../../../src/infra/log.ts';
import { identify, liveness, type ProcessIdentity } from '../../../src/infra/process/process-identity.ts';
import { openProjectRedis } from '../../../src/infra/redis/open.ts';
import { filesUnder } from '../../maintenance/backup/support.ts';
import { createRepository } from '../../support/repository.ts';
import { cleanEnvironment, gangline } from '../../support/service.ts';
import { scratchFolder, serveElsewhere } from './helpers.ts';

const projectId = 'shop';

async function serve(dataDir: string, id = projectId) {
  const quiet = { log: silentLogger, onProgress() {}, onLeaseLost() {} };
  const opened = await openProjectRedis({ dataDir, projectId: id, env: process.env, ...quiet });
  onTestFinished(opened.close);
  return opened;
}

const recordFile = (dataDir: string) => join(dataDir, 'redis/server.json');

async function serverIn(dataDir: string): Promise<ProcessIdentity> {
  return JSON.parse(await readFile(recordFile(dataDir), 'utf8'));
}

/** A data folder whose service was killed, leaving its Redis running. */
async function abandoned() {
  const dataDir = await scratchFolder();
  const first = await serveElsewhere({ dataDir, projectId });
  const orphan = await serverIn(dataDir);
  onTestFinished(async () => {
    if ((await liveness(orphan)) === 'alive') process.kill(orphan.pid, 'SIGKILL');
  });
  await first.end('SIGKILL');
  expect(await liveness(orphan)).toBe('alive');
  return { dataDir, orphan };
}

/** A stopped project that holds one key. */
async function stopped() {
  const dataDir = await scratchFolder();
  const { db, close } = await serve(dataDir);
  await db.redis.set('kept', 'yes');
  await close();
  const files = await readdir(join(dataDir, 'redis'), { recursive: true });
  return {
    dataDir,
    appendOnlyFile: join(dataDir, 'redis', files.find((name) => name.endsWith('.aof.1.incr.aof')) ?? 'appendonly.aof'),
  };
}

test('it is durable, private to its owner, and gone after close', async () => {
  const dataDir = await scratchFolder();
  const { db, close } = await serve(dataDir);
  const expected = { port: '0', appendonly: 'yes', appendfsync: 'always', 'maxmemory-policy': 'noeviction' };
  for (const [name, value] of Object.entries(expected)) {
    expect(await db.redis.config('GET', name)).toEqual([name, value]);
  }
  expect((await stat(join(dataDir, 'redis'))).mode & 0o777).toBe(0o700);
  const stranger = db.redis.duplicate({ password: undefined });
  expect(String(await once(stranger, 'error'))).toContain('NOAUTH');

  const server = await serverIn(dataDir);
  // Signal 0 only asks whether the server leads a process group.
  expect(process.kill(-server.pid, 0)).toBe(true);
  await close();
  expect(await liveness(server)).toBe('dead');
});

test('a data folder may have a long and awkward path', async () => {
  const dataDir = join(await scratchFolder(), `my "projects" é ${'x'.repeat(150)}`);
  const { db } = await serve(dataDir);
  const link = dirname(db.redis.options.path as string);
  expect(await db.redis.ping()).toBe('PONG');
  await expect(serve(dataDir)).rejects.toThrow('already served');

  await rm(link);
  process.kill((await serverIn(dataDir)).pid, 'SIGKILL');
  await once(db.redis, 'close');
  expect(await db.redis.ping()).toBe('PONG');
});

test('a killed server comes back with every acknowledged write, each time', async () => {
  const dataDir = await scratchFolder();
  const { db } = await serve(dataDir);
  for (const round of [1, 2, 3]) {
    await Promise.all(Array.from({ length: 50 }, (_, n) => db.redis.sadd('written', `${round}.${n}`)));
    const server = await serverIn(dataDir);
    process.kill(server.pid, 'SIGKILL');
    await expect.poll(() => liveness(server)).toBe('dead');
    expect(await db.redis.scard('written')).toBe(round * 50);
  }
});

test.each(['SIGKILL', 'SIGSTOP'] as const)('the service ends cleanly just after its Redis got %s', async (signal) => {
  const dataDir = await scratchFolder();
  const service = await serveElsewhere({ dataDir, projectId });
  const server = await serverIn(dataDir);
  process.kill(server.pid, signal);
  expect(await service.end('SIGTERM')).toBe(0);
  expect(await liveness(server)).toBe('dead');
});

test.each(['running', 'frozen'])('after a hard kill, the next start replaces a %s server', async (state) => {
  const { dataDir, orphan } = await abandoned();
  if (state === 'frozen') process.kill(orphan.pid, 'SIGSTOP');
  const { db } = await serve(dataDir);
  expect(await liveness(orphan)).toBe('dead');
  expect(await db.redis.get(db.key('starts'))).toBe('1');
});

test('no second server starts beside one whose record is lost', async () => {
  const { dataDir } = await abandoned();
  await rm(recordFile(dataDir));
  await expect(serve(dataDir)).rejects.toThrow('no record of');
});

test('a process that now has the old pid is left alone', async () => {
  const { dataDir } = await stopped();
  const bystander = spawn('cat', { detached: true });
  onTestFinished(() => void bystander.kill());
  const identity = (await identify(bystander.pid as number)) as ProcessIdentity;
  await writeFile(recordFile(dataDir), JSON.stringify({ ...identity, started: '1' }));
  await (await serve(dataDir)).close();
  expect(await liveness(identity)).toBe('alive');
});

test('a write cut short by a crash costs only that write', async () => {
  const { dataDir, appendOnlyFile } = await stopped();
  await appendFile(appendOnlyFile, '*3\r\n$3\r\nSET\r\n$4\r\nha');
  expect(await (await serve(dataDir)).db.redis.get('kept')).toBe('yes');
});

test('a damaged file is left as it is, and the error names the repair', async () => {
  const { dataDir, appendOnlyFile } = await stopped();
  const sound = await readFile(appendOnlyFile, 'utf8');
  await writeFile(appendOnlyFile, `garbage\r\n${sound}`);
  await expect(serve(dataDir)).rejects.toThrow(/damaged.*-check-aof --fix/);
  expect(await readFile(appendOnlyFile, 'utf8')).toBe(`garbage\r\n${sound}`);
  await writeFile(appendOnlyFile, sound);
  expect(await (await serve(dataDir)).db.redis.get('kept')).toBe('yes');
});

test('a second serve names the first, even a frozen one, and leaves its Redis alone', async () => {
  const dataDir = await scratchFolder();
  const first = await serveElsewhere({ dataDir, projectId });
  const server = await serverIn(dataDir);
  first.child.kill('SIGSTOP');
  await expect(serve(dataDir)).rejects.toThrow(`already served by pid ${first.child.pid} on `);
  expect(await liveness(server)).toBe('alive');
});

test('of many starts at once after a hard kill, exactly one serves', async () => {
  const { dataDir } = await abandoned();
  const starts = await Promise.allSettled(Array.from({ length: 12 }, () => serve(dataDir)));
  const refusals = starts.flatMap((start) => (start.status === 'rejected' ? [start.reason.message] : []));
  expect(refusals).toEqual(Array(11).fill(expect.stringContaining('already served')));
  expect(await liveness(await serverIn(dataDir))).toBe('alive');
});

test('data in a newer format is refused untouched, and no server is left', async () => {
  const scratch = await scratchFolder();
  const env = cleanEnvironment(scratch);
  const repo = createRepository(join(scratch, 'shop'), { '.gangline/project.toml': '' });
  const { id, dataDir } = await claimIdentity(repo.dir, env);
  const { db, close } = await serve(dataDir, id);
  await db.redis.set(db.key('format'), 999);
  await close();
  const appendOnlyFiles = () =>
    Object.entries(filesUnder(join(dataDir, 'redis'))).filter(([path]) => path.endsWith('.aof'));
  const before = appendOnlyFiles();
  const { code, stderr } = await gangline(['serve', '--no-worker'], { cwd: repo.dir, env });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/format 999.*Upgrade Gangline/)]);
  expect([before.length, appendOnlyFiles()]).toEqual([1, before]);
  expect(await readdir(join(dataDir, 'redis'))).not.toContain('redis.sock');
});
