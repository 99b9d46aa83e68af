import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { openProject } from '../../../cli/backup/project.ts';
import { migrateIfOlder } from '../../../cli/serve/project/migrate.ts';
import type { StoredKey } from '../../../src/maintenance/backup/contents.ts';
import { readKeys, writeKeys } from '../../../src/maintenance/backup/keys.ts';
import { migrationBackupDir } from '../../../src/maintenance/migrations/backup-files.ts';
import { rewriteJson } from '../../../src/maintenance/migrations/migration.ts';
import type { useRedis } from '../../support/redis.ts';
import { FIXTURE, newMachine } from '../backup/support.ts';
import { LATER, unwrap } from './steps.ts';

/** Times to live run down, so only their presence can be compared. */
export function comparable(keys: StoredKey[]) {
  return Object.fromEntries(
    keys.map(({ name, type, value, ttlMs }) => [
      name,
      { expires: ttlMs !== undefined, value: type === 'hash' ? Object.fromEntries(value) : value },
    ]),
  );
}

/** The fixture's project, in the shape that `LATER` migrates from. */
export async function oldProject(redis: ReturnType<typeof useRedis>) {
  const machine = await newMachine(redis);
  const { repo, env, id, db, dataDir } = machine;
  await machine.restore(FIXTURE);
  const state = async () => comparable(await readKeys(db));
  const migrated = { ...(await state()), format: { expires: false, value: `${LATER.length + 1}` } };
  const wrapped = (await readKeys(db, unwrap.keys)).map((key) => rewriteJson(key, (value) => ({ wrapped: value })));
  await writeKeys(db, wrapped, []);
  const [repository, folder] = [await openProject(repo.dir, env), migrationBackupDir(dataDir)];
  const told: string[] = [];
  return {
    ...{ ...machine, state, migrated, folder, told },
    old: await state(),
    backups: () =>
      (existsSync(folder) ? readdirSync(folder) : []).flatMap((name) =>
        name.endsWith('.backup') ? join(folder, name) : [],
      ),
    start: (migrations = LATER) =>
      migrateIfOlder({ repository, store: { db, id, dataDir }, migrations, onProgress: (text) => told.push(text) }),
  };
}
