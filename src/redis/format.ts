import { UserError } from '../errors.ts';
import type { Database } from './database.ts';

/** Of the stored data, and so of a backup. Raising it needs a migration: see test/fixtures. */
export const FORMAT_VERSION = '1';

const READ_OR_STAMP = `
redis.call('SETNX', KEYS[1], ARGV[1])
return redis.call('GET', KEYS[1])`;

export function requireFormat(format: unknown, subject = "This project's data"): void {
  if (format === FORMAT_VERSION) return;
  throw new UserError(
    `${subject} is in format ${format}, and this Gangline reads format ${FORMAT_VERSION}. ` +
      'Upgrade Gangline to open it. Nothing was changed.',
  );
}

/** Stamps a new project's data, and refuses data in any other format. Call it before any other write. */
export async function checkFormat(db: Database): Promise<void> {
  requireFormat(await db.redis.eval(READ_OR_STAMP, 1, db.key('format'), FORMAT_VERSION));
}
