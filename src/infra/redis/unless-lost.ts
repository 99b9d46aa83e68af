import type { Redis } from 'ioredis';
import { UserError } from '../errors.ts';

/** Fails as soon as the connection closes. Its commands would otherwise wait for the server for ever. */
export function unlessLost<Result>(connection: Redis, work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    connection.once('close', () => reject(new UserError('The connection to Redis was lost. Run the command again.')));
    work.then(resolve, reject);
  });
}
