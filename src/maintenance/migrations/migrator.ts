import { messageOf, UserError } from '../../infra/errors.ts';
import { requireKnownFormat } from '../../infra/redis/format.ts';
import type { StoredKey } from '../backup/contents.ts';
import { formatOf, type Migrator, withFormat } from '../backup/format.ts';
import { formatAfter } from './list.ts';
import type { Migration } from './migration.ts';

function declares({ keys }: Migration, { name }: StoredKey): boolean {
  return keys.some((pattern) => (pattern.endsWith('*') ? name.startsWith(pattern.slice(0, -1)) : name === pattern));
}

function applyStep(keys: StoredKey[], step: Migration, format: number): StoredKey[] {
  try {
    // A copy, because the caller may still need the old keys: to back them up, or to see which changed.
    const migrated = step.migrate(structuredClone(keys.filter((key) => declares(step, key))));
    const undeclared = migrated.find((key) => !declares(step, key));
    if (undeclared) throw new Error(`it writes ${undeclared.name}, which is not among its keys`);
    return withFormat([...keys.filter((key) => !declares(step, key)), ...migrated], format);
  } catch (error) {
    throw new UserError(
      `The migration to format ${format} (${step.summary}) failed: ${messageOf(error)}. Nothing was changed. ` +
        'Go on with the version of Gangline that wrote the data, and report this.',
    );
  }
}

/** The keys carry their own format, so a step runs on them only once, however often they are migrated. */
export function createMigrator(migrations: Migration[]): Migrator {
  const current = formatAfter(migrations);
  return {
    current,
    migrate(keys: StoredKey[]): StoredKey[] {
      const from = requireKnownFormat(formatOf(keys), current);
      return migrations.slice(from - 1).reduce((done, step, index) => applyStep(done, step, from + index + 1), keys);
    },
  };
}
