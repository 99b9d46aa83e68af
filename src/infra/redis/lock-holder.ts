import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { z } from 'zod';
import { UserError } from '../errors.ts';
import { identify, processIdentitySchema } from '../process/process-identity.ts';

/** The `serve` that holds a project's lock or lease. */
export const lockHolderSchema = processIdentitySchema.extend({
  host: z.string(),
  since: z.string(),
  token: z.string().regex(/^[0-9a-f]+$/),
});
export type LockHolder = z.infer<typeof lockHolderSchema>;

export async function newLockHolder(): Promise<LockHolder> {
  const identity = await identify(process.pid);
  if (!identity) throw new UserError('Gangline cannot see its own process. Mount /proc and try again.');
  return { ...identity, host: hostname(), since: new Date().toISOString(), token: randomBytes(6).toString('hex') };
}

export function alreadyServed(holder: LockHolder | undefined): UserError {
  const by = holder ? `pid ${holder.pid} on ${holder.host}, since ${holder.since}` : 'another process';
  return new UserError(
    `This project is already served by ${by}. Stop that one first, or use it with \`gangline say\`.`,
  );
}
