import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { backup, restore } from '../../../cli/backup/backup.ts';
import { CURRENT_FORMAT } from '../../../src/maintenance/migrations/list.ts';
import { useRedis } from '../../support/redis.ts';
import { unpack } from '../backup/support.ts';
import { LATER } from './steps.ts';
import { comparable, oldProject } from './support.ts';

const redis = useRedis();

test('data that is not yet migrated is saved in its own format, and migrated when it is restored', async () => {
  const { repo, env, id, db, file, old, state, pipeline } = await oldProject(redis);
  const request = { file, dir: repo.dir, env, migrations: LATER };
  // Now only story 3's own record names its commit.
  const ref = `refs/gangline/${id}/3/attempts/1`;
  const commit = repo.git('rev-parse', ref);
  repo.git('update-ref', '-d', ref);

  expect(await backup(request)).toContain('Saved 7 stories');
  expect(await state()).toEqual(old);
  const said = await restore(request);

  expect(said).toContain('Restored 7 stories');
  expect(await db.redis.get(db.key('format'))).toBe(`${CURRENT_FORMAT + 1}`);
  expect((await pipeline.stories()).map((story) => story.id)).toEqual([1, 2, 3, 4, 5, 7]);
  for (const saved of [file, said.match(/To undo it, restore (.+)\./)?.[1] ?? '']) {
    expect(readFileSync(saved, 'latin1').split(' ')[1]).toBe(`${CURRENT_FORMAT}`);
    const { keys, refs } = (await unpack(saved)).contents;
    expect(comparable(keys)).toEqual(old);
    expect(refs[`3/left-over/${commit.slice(0, 7)}`]).toBe(commit);
  }
});
