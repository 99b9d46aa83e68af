import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { restore as restoreAt } from '../../../cli/backup/backup.ts';
import { createLaneStore } from '../../../src/chat/lanes/lane-store.ts';
import { writeArchive } from '../../../src/maintenance/backup/archive.ts';
import { withFormat } from '../../../src/maintenance/backup/format.ts';
import { readKeys, replaceKeys } from '../../../src/maintenance/backup/keys.ts';
import { CURRENT_FORMAT } from '../../../src/maintenance/migrations/list.ts';
import { useRedis } from '../../support/redis.ts';
import { createRepository } from '../../support/repository.ts';
import { FIXTURE, filesUnder, newMachine, unpack } from './support.ts';

const redis = useRedis();

test('keys of every type move to another project with their expiry, and no other project is touched', async () => {
  const [from, to, other] = await Promise.all([redis.database(), redis.database(), redis.database()]);
  const binary = Buffer.from([0xff, 0, 0xc3]);
  const many = Array.from({ length: 2500 }, (_, index) => `item ${index}`);
  await Promise.all([
    from.redis.set(from.key('string'), binary, 'EX', 5000),
    from.redis.hset(from.key('hash'), 'é', binary),
    from.redis.rpush(from.key('list'), ...many),
    from.redis.sadd(from.key('set'), 'a'),
    from.redis.zadd(from.key('zset'), 1.5, 'a', '-inf', 'b', 1e30, 'c'),
    from.redis.xadd(from.key('stream'), '5-1', 'json', '{}'),
    from.redis.set(from.key('lease'), 'theirs'),
    from.redis.set(from.key('work', 'id'), 4),
    to.redis.mset(to.key('lease'), 'ours', to.key('newer'), 1, other.key('string'), 'other'),
  ]);

  await replaceKeys(to, JSON.parse(JSON.stringify(await readKeys(from))));

  const at = to.key;
  expect(await to.redis.getBuffer(at('string'))).toEqual(binary);
  expect(await to.redis.ttl(at('string'))).toBeGreaterThan(4000);
  expect(await to.redis.ttl(at('hash'))).toBe(-1);
  expect(await to.redis.hgetBuffer(at('hash'), 'é')).toEqual(binary);
  expect(await to.redis.lrange(at('list'), 0, -1)).toEqual(many);
  expect(await to.redis.smembers(at('set'))).toEqual(['a']);
  expect(await to.redis.zrangebyscore(at('zset'), '-inf', 2, 'WITHSCORES')).toEqual(['b', '-inf', 'a', '1.5']);
  expect(await to.redis.xrange(at('stream'), '-', '+')).toEqual([['5-1', ['json', '{}']]]);
  const rest = [at('lease'), at('newer'), at('work', 'id'), other.key('string')];
  expect(await to.redis.mget(rest)).toEqual(['ours', null, null, 'other']);
});

test('a backup is private, holds no sign-in, and replaces only a backup', async () => {
  const { scratch, dataDir, file, backup, restore } = await newMachine(redis);
  await expect(backup()).rejects.toThrow('no state to save');
  await restore(FIXTURE);
  mkdirSync(join(dataDir, 'sign-ins/one'), { recursive: true });
  writeFileSync(join(dataDir, 'sign-ins/one/.credentials.json'), 'made-up-sign-in');
  writeFileSync(file, readFileSync(FIXTURE), { mode: 0o644 });

  await backup();
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(Object.keys((await unpack(file)).contents.dataFiles)).toEqual(['catalog/spare.json', 'matrix/progress.json']);

  const notes = join(scratch, 'notes.txt');
  writeFileSync(notes, 'Mine');
  await expect(backup(notes)).rejects.toThrow('is not a backup');
  await expect(backup(scratch)).rejects.toThrow('is not a backup');
  await expect(backup(join(scratch, 'absent/file'))).rejects.toThrow('There is no folder');
  expect(readFileSync(notes, 'utf8')).toBe('Mine');
});

test('a damaged, newer or foreign file is refused, and nothing changes', async () => {
  const { scratch, repo, dataDir, db, file, backup, restore } = await newMachine(redis);
  await restore(FIXTURE);
  const state = async () => [filesUnder(repo.dir), filesUnder(dataDir), (await readKeys(db)).map(({ value }) => value)];
  const before = await state();
  const good = readFileSync(FIXTURE);
  const flipped = (at: number) => Buffer.from(good.map((byte, index) => (index === at ? byte ^ 1 : byte)));
  for (const [bytes, words] of [
    [flipped(30), 'checksum'],
    [flipped(good.length - 100), 'checksum'],
    [good.subarray(0, good.length - 1), 'checksum'],
    [good.subarray(0, 200), 'cut short'],
    [Buffer.from(''), 'not a Gangline backup'],
    [Buffer.from(`gangline-backup ${CURRENT_FORMAT + 1} anything`), 'Upgrade Gangline'],
  ] as const) {
    writeFileSync(file, bytes);
    await expect(restore()).rejects.toThrow(words);
  }

  const { contents, bundle = '' } = await unpack(FIXTURE);
  for (const change of [
    { storyFiles: { '1_backlog/../../../1_outside.md': 'x' } },
    { dataFiles: { '../outside': 'x' } },
    { refs: { '../../heads/main': contents.base } },
  ]) {
    await writeArchive(file, { ...contents, ...change }, bundle);
    await expect(restore()).rejects.toThrow('is not what a backup holds');
  }
  const notAStory = withFormat([{ name: 'stories', type: 'hash', value: [['1', '{"id":1}']] }], CURRENT_FORMAT);
  await writeArchive(file, { ...contents, keys: notAStory }, bundle);
  await expect(restore()).rejects.toThrow('its stories cannot be read');
  writeFileSync(bundle, readFileSync(bundle).subarray(0, -30));
  await writeArchive(file, contents, bundle);
  await expect(restore()).rejects.toThrow('do not fit this repository');
  await expect(restore(join(scratch, 'absent'))).rejects.toThrow('Cannot read');
  expect(await state()).toEqual(before);

  await backup();
  const stranger = createRepository(join(scratch, 'stranger'), { '.gangline/project.toml': '' });
  await expect(restoreAt({ file, dir: stranger.dir, env: {} })).rejects.toThrow('do not fit this repository');
  expect(stranger.has('.git/gangline.json')).toBe(false);
});

test('a restore keeps what it replaces, sends no old notice, and can be undone', async () => {
  const { repo, id, db, pipeline, backup, restore } = await newMachine(redis);
  await restore(FIXTURE);
  await pipeline.send(7, { type: 'unblock' });
  await createLaneStore(db, 'outbox').push('old', [{ lane: 'slack/C1/', entry: '{}' }]);
  await createLaneStore(db, 'inbox').push('acknowledged', [{ lane: 'slack/C1', entry: '{}' }]);
  await backup();

  const [waits, moved] = ['.gangline/work/1_backlog/1_story_waits.md', '.gangline/work/2_current/1_story_waits.md'];
  const original = repo.read(waits);
  rmSync(join(repo.dir, waits));
  repo.write(moved, 'Rewritten since');
  repo.write('.gangline/work/1_backlog/20_story_new.md', 'Written since');
  const later = repo.git('commit-tree', '-p', 'main', '-m', 'A later checkpoint', 'main^{tree}');
  for (const attempt of [1, 4]) repo.git('update-ref', `refs/gangline/${id}/2/attempts/${attempt}`, later);
  await pipeline.setPaused(true);

  const said = await restore();
  expect([repo.read(waits), repo.has(moved)]).toEqual([original, false]);
  expect(readFileSync(said.match(/is kept as (.+)\./)?.[1] ?? '', 'utf8')).toBe('Rewritten since');
  expect(repo.read('.gangline/work/1_backlog/20_story_new.md')).toBe('Written since');
  expect(repo.git('rev-parse', `refs/gangline/${id}/2/left-over/${later.slice(0, 7)}`)).toBe(later);
  expect((await pipeline.story(2)).lastAttemptNumber).toBe(4);
  expect(await pipeline.isPaused()).toBe(false);
  expect(await db.redis.exists(db.key('events'), db.key('outbox', 'lanes'))).toBe(0);
  expect(await createLaneStore(db, 'inbox').lanes()).toEqual(['slack/C1']);

  await restore(said.match(/To undo it, restore (.+)\./)?.[1]);
  expect([await pipeline.isPaused(), repo.read(moved)]).toEqual([true, 'Rewritten since']);
});

test('commits that were never pushed come along, and the base is left to the person', async () => {
  const [first, second] = [await newMachine(redis), await newMachine(redis)];
  await first.restore(FIXTURE);
  const unpushed = first.repo.commit({ 'late.txt': 'Landed, and not pushed' });
  await first.backup();

  const ref = (await second.restore(first.file)).match(/git merge (\S+)/)?.[1] ?? '';
  expect(second.repo.has('late.txt')).toBe(false);
  expect(second.repo.git('rev-parse', ref)).toBe(unpushed);
});
