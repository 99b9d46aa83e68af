import { mkdir } from 'node:fs/promises';
import { messageOf, UserError } from '../../infra/errors.ts';
import { type ProjectStorage, type Repository, takeSnapshot, writeBackup } from '../backup/backup.ts';
import { formatOf } from '../backup/format.ts';
import { migrationBackupDir, migrationBackupFile } from './backup-files.ts';
import { migrateLiveKeys } from './live.ts';
import type { Migration } from './migration.ts';
import { createMigrator } from './migrator.ts';

export interface MigrateOptions {
  repository: Repository;
  store: ProjectStorage;
  migrations: Migration[];
  onProgress(text: string): void;
}

function cannotBackUp(error: unknown, folder: string): UserError {
  const reason = messageOf((error instanceof Error && error.cause) || error);
  return new UserError(
    `Cannot make the backup that comes before a migration (${reason}), so nothing was migrated. Fix that and start ` +
      `again. The backup needs a writable folder ${folder}, and free space there and in the temporary folder.`,
  );
}

/** Backs older data up as it is, then migrates it. The caller must have the project to itself. Safe to repeat. */
export async function migrateProject({ repository, store, migrations, onProgress }: MigrateOptions): Promise<void> {
  const migrator = createMigrator(migrations);
  const folder = migrationBackupDir(store.dataDir);
  // This also tries the steps on a copy, so a service that restarts after a failing step piles up no backups.
  const contents = await takeSnapshot(repository, store, migrator).catch((error: unknown) => {
    throw error instanceof UserError ? error : cannotBackUp(error, folder);
  });
  const from = Number(formatOf(contents.keys));
  if (from === migrator.current) return;

  const file = migrationBackupFile(store.dataDir, from, Date.now());
  const steps = migrations.slice(from - 1).map(({ summary }) => summary);
  onProgress(
    `Migrating the data from format ${from} to ${migrator.current}: ${steps.join('; ')}. A backup comes first.`,
  );
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await writeBackup(file, repository, contents);
  } catch (error) {
    throw cannotBackUp(error, folder);
  }
  onProgress(
    `The data in format ${from} is saved as ${file}. To go back, restore that file with the earlier version of ` +
      'Gangline, into an empty Redis: see "Upgrading" in docs/backup.md.',
  );
  await migrateLiveKeys(store.db, migrations, from);
  onProgress(`The data is now in format ${migrator.current}. Upgrade and restart any \`gangline worker\` too.`);
}
