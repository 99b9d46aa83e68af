import { UserError } from '../errors.ts';
import type { Database } from './database.ts';

const FORMAT_VERSION = '1';

const READ_OR_STAMP = `
redis.call('SETNX', KEYS[1], ARGV[1])
return redis.call('GET', KEYS[1])`;

/** Stamps a new project's data, and refuses data in any other format. Call it before any other write. */
export async function checkFormat(db: Database): Promise<void> {
  const stored = await db.redis.eval(READ_OR_STAMP, 1, db.key('format'), FORMAT_VERSION);
  if (stored === FORMAT_VERSION) return;
  throw new UserError(
    `This project's data is in format ${stored}, and this Gangline reads format ${FORMAT_VERSION}. ` +
      'Upgrade Gangline to open it. Nothing was changed.',
  );
}
