import { UserError } from '../errors.ts';
import type { Database } from './database.ts';

/** The key that holds the format of a project's data. The first format is 1. */
export const FORMAT_KEY = 'format';

const READ_OR_STAMP = `
redis.call('SETNX', KEYS[1], ARGV[1])
return redis.call('GET', KEYS[1])`;

/** Returns the format as a number. Throws unless it is the current format or can be migrated to it. */
export function requireKnownFormat(stored: unknown, current: number, subject = "This project's data"): number {
  const format = Number(stored);
  if (Number.isInteger(format) && format >= 1 && format <= current) return format;
  throw new UserError(
    `${subject} is in format ${stored}, and this Gangline reads format ${current}. ` +
      'Upgrade Gangline to open it. Nothing was changed.',
  );
}

export function needsMigration(format: number, current: number): string {
  return (
    `This project's data is in format ${format}, and this Gangline uses format ${current}. ` +
    'To migrate it, stop the old service and start `gangline serve` once with this version.'
  );
}

/** Stamps a new project's data as current, and refuses newer data. Call it before any other write. */
export async function readOrStampFormat(db: Database, current: number): Promise<number> {
  return requireKnownFormat(await db.redis.eval(READ_OR_STAMP, 1, db.key(FORMAT_KEY), current), current);
}

/** As `readOrStampFormat`, for a caller that cannot migrate: it refuses older data too. */
export async function requireCurrentFormat(db: Database, current: number): Promise<void> {
  const format = await readOrStampFormat(db, current);
  if (format < current) throw new UserError(needsMigration(format, current));
}
