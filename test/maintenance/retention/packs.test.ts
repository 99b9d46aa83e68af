import { existsSync, mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { silentLogger } from '../../../src/infra/log.ts';
import { DAY, HOUR } from '../../../src/infra/time/time-words.ts';
import { createPackJoiner, pruneMirror } from '../../../src/maintenance/retention/mirror.ts';
import { startFolderRetention } from '../../../src/maintenance/retention/retention.ts';
import { openMirror } from '../../../src/worker/checkouts/mirror.ts';
import { useRedis } from '../../support/redis.ts';
import { createRepository, scratchFolder } from '../../support/repository.ts';

const redis = useRedis();
const { signal } = new AbortController();

async function setUp() {
  const [repo, dataDir] = [createRepository(scratchFolder()), scratchFolder()];
  const mirror = openMirror(dataDir, repo.dir);
  await mirror.update('main');
  await mirror.git.run(['config', 'fetch.unpackLimit', '1']);
  const folder = join(mirror.dir, 'objects', 'pack');
  const commits: string[] = [];
  /** Each is a pack with a commit that no ref names. */
  async function save(times: number) {
    for (let count = 0; count < times; count++) {
      commits.push(repo.git('commit-tree', '-m', `Save ${commits.length}`, 'main^{tree}'));
      await mirror.update('main', commits.at(-1));
    }
  }
  const packs = () => readdirSync(folder).filter((name) => name.endsWith('.pack'));
  return { dataDir, mirror, folder, commits, save, packs, joinPacks: createPackJoiner(dataDir) };
}

test("the mirror's packs are joined within a minute of becoming many, and every commit stays", async () => {
  const { dataDir, mirror, commits, save, packs, joinPacks } = await setUp();
  await save(50);
  await joinPacks(Date.now(), signal);
  expect(packs()).toHaveLength(50);
  await save(1);
  const db = await redis.database();

  vi.useFakeTimers({ toFake: ['setTimeout'] });
  const { stop } = startFolderRetention({ db, dataDir, log: silentLogger });
  vi.advanceTimersByTime(60_000);
  vi.useRealTimers();
  onTestFinished(stop);

  await expect.poll(packs).toHaveLength(1);
  expect(await Promise.all(commits.map(mirror.has))).not.toContain(false);
});

test("the conversation's mirror is collected too, though its checkouts stay", async () => {
  const [repo, dataDir] = [createRepository(scratchFolder()), scratchFolder()];
  const stale = repo.git('commit-tree', '-m', 'Stale', 'main^{tree}');
  const then = new Date(Date.now() - 15 * DAY);
  utimesSync(join(repo.dir, '.git/objects', stale.slice(0, 2), stale.slice(2)), then, then);
  const mirror = openMirror(join(dataDir, 'conversation'), repo.dir);
  await mirror.update('main');
  mkdirSync(join(dataDir, 'conversation/seat-1/repository/.git'), { recursive: true });
  expect(await mirror.has(stale)).toBe(true);
  const db = await redis.database();

  vi.useFakeTimers({ toFake: ['setTimeout'] });
  const { stop } = startFolderRetention({ db, dataDir, log: silentLogger });
  vi.advanceTimersByTime(5 * 60_000);
  vi.useRealTimers();
  onTestFinished(stop);

  await expect.poll(() => mirror.has(stale)).toBe(false);
  expect(await mirror.has(repo.first)).toBe(true);
});

test('joining packs does not make an unreachable commit young again', async () => {
  const { dataDir, mirror, folder, commits, save, packs, joinPacks } = await setUp();
  const db = await redis.database();
  await save(1);
  const then = new Date(Date.now() - 10 * DAY);
  utimesSync(join(folder, packs()[0]), then, then);
  await pruneMirror(db, dataDir, Date.now(), signal);
  expect(await mirror.has(commits[0])).toBe(true);

  await save(51);
  await joinPacks(Date.now(), signal);
  await pruneMirror(db, dataDir, Date.now() + 5 * DAY, signal);

  expect(await Promise.all(commits.slice(0, 2).map(mirror.has))).toEqual([false, true]);
});

test('a join that fails leaves no draft, and is tried again only after an hour', async () => {
  const { mirror, folder, save, packs, joinPacks } = await setUp();
  await save(51);
  const draft = join(folder, 'tmp_pack_draft');
  writeFileSync(draft, 'Half a pack');
  await mirror.git.run(['config', 'pack.window', 'no number']);

  // Git may die of SIGPIPE, if its own child fails before it has read its input.
  await expect(joinPacks(Date.now(), signal)).rejects.toThrow(/git repack (failed|was killed)/);
  expect(existsSync(draft)).toBe(false);
  await mirror.git.run(['config', '--unset', 'pack.window']);
  await joinPacks(Date.now(), signal);
  expect(packs()).toHaveLength(51);
  await joinPacks(Date.now() + HOUR, signal);
  expect(packs()).toHaveLength(1);
});
