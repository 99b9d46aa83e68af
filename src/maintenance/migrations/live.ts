import { isDeepStrictEqual } from 'node:util';
import type { Redis } from 'ioredis';
import { UserError } from '../../infra/errors.ts';
import type { Database } from '../../infra/redis/database.ts';
import { FORMAT_KEY } from '../../infra/redis/format.ts';
import { unlessLost } from '../../infra/redis/unless-lost.ts';
import type { StoredKey } from '../backup/contents.ts';
import { findWorkQueueKeys, readKeys, writeKeys } from '../backup/keys.ts';
import type { Migration } from './migration.ts';
import { createMigrator } from './migrator.ts';

const MOST_TRIES = 50;

function differences(before: StoredKey[], after: StoredKey[]): { changed: StoredKey[]; removed: string[] } {
  const old = new Map(before.map((key) => [key.name, key]));
  const kept = new Set(after.map(({ name }) => name));
  return {
    changed: after.filter((key) => !isDeepStrictEqual(key, old.get(key.name))),
    removed: [...old.keys()].filter((name) => !kept.has(name)),
  };
}

async function migrateWatching(connection: Redis, db: Database, migrations: Migration[], from: number): Promise<void> {
  const patterns = [FORMAT_KEY, ...migrations.slice(from - 1).flatMap(({ keys }) => keys)];
  const watched = new Set([FORMAT_KEY]);
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    await connection.watch([...watched].map((name) => db.key(name)));
    // Jobs hold stories in the old shape. The scheduler gives every live attempt a new one.
    const jobs = await findWorkQueueKeys(db);
    const before = await readKeys(db, patterns);
    const after = createMigrator(migrations).migrate(before);
    // WATCH takes no patterns, so the first round only learns the names.
    const unwatched = [...before, ...after].filter(({ name }) => !watched.has(name));
    for (const { name } of unwatched) watched.add(name);
    if (unwatched.length > 0) continue;
    const { changed, removed } = differences(before, after);
    if (await writeKeys({ ...db, redis: connection }, changed, [...removed, ...jobs])) return;
  }
  throw new UserError('The data keeps changing, so nothing was migrated. Stop the workers, and start again.');
}

/**
 * The changed keys and the new format are written in one transaction, so a kill leaves all of the old data or all of
 * the new. If a worker writes to one of the keys meanwhile, Redis refuses the transaction and it is worked out again.
 */
export function migrateLiveKeys(db: Database, migrations: Migration[], from: number): Promise<void> {
  // A connection of its own, which must not reconnect: that would forget what it watches.
  const connection = db.connect();
  return unlessLost(connection, migrateWatching(connection, db, migrations, from)).finally(() =>
    connection.disconnect(),
  );
}
