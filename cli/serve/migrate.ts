import { formatAfter } from '../../src/migrations/list.ts';
import type { MigrateOptions } from '../../src/migrations/migrate-project.ts';
import { readOrStampFormat } from '../../src/redis/format.ts';

/** Refuses newer data. For current data it costs one read, and loads none of the backup code. */
export async function migrateIfOlder(options: MigrateOptions): Promise<void> {
  const current = formatAfter(options.migrations);
  if ((await readOrStampFormat(options.store.db, current)) === current) return;
  await (await import('../../src/migrations/migrate-project.ts')).migrateProject(options);
}
