import { readOrStampFormat } from '../../../src/infra/redis/format.ts';
import { formatAfter } from '../../../src/maintenance/migrations/list.ts';
import type { MigrateOptions } from '../../../src/maintenance/migrations/migrate-project.ts';

/** Refuses newer data. For current data it costs one read, and loads none of the backup code. */
export async function migrateIfOlder(options: MigrateOptions): Promise<void> {
  const current = formatAfter(options.migrations);
  if ((await readOrStampFormat(options.store.db, current)) === current) return;
  await (await import('../../../src/maintenance/migrations/migrate-project.ts')).migrateProject(options);
}
