import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { DateTime } from 'luxon';
import { DRAFT_SUFFIX } from '../../infra/files/replace-file.ts';

const TIME = "yyyy-MM-dd'T'HHmmss.SSS";

/** Holds the backups that `serve` makes before it migrates. */
export function migrationBackupDir(dataDir: string): string {
  return join(dataDir, 'migrations');
}

/** A new name each time, so that no backup replaces another. */
export function migrationBackupFile(dataDir: string, format: number, now: number): string {
  const time = DateTime.fromMillis(now).toUTC().toFormat(TIME);
  return join(migrationBackupDir(dataDir), `${time}-format-${format}.backup`);
}

/** Removes the backups made before `before`, except the newest, and any unfinished file that a kill left. */
export async function pruneMigrationBackups(dataDir: string, before: number): Promise<void> {
  const folder = migrationBackupDir(dataDir);
  const names = (await readdir(folder).catch(() => [])).sort();
  const backups = names.filter((name) => /^[\dT.-]+-format-\d+\.backup$/.test(name));
  const madeAt = (name: string): number =>
    DateTime.fromFormat(name.replace(/-format-.*/, ''), TIME, { zone: 'utc' }).toMillis();
  const old = backups.slice(0, -1).filter((name) => madeAt(name) < before);
  for (const name of [...old, ...names.filter((each) => each.endsWith(DRAFT_SUFFIX))]) await rm(join(folder, name));
}
