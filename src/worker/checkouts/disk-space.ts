import { rm, statfs, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { classifyFailure } from '../../infra/classify-failure.ts';
import { UserError } from '../../infra/errors.ts';

const MIB = 2 ** 20;
const PROBE_BYTES = 64 * 1024;

interface Room {
  bsize: number;
  blocks: number;
  bavail: number;
  files: number;
  ffree: number;
}

/**
 * A command that ran out of room may have removed its own files since, so once it has said so, a nearly full disk is
 * enough. Some file systems give no figures.
 */
export function isFull({ bsize, blocks, bavail, files, ffree }: Room, hasComplained: boolean): boolean {
  const leastBytes = hasComplained ? Math.min(1024 * MIB, (blocks * bsize) / 10) : MIB;
  const leastFiles = hasComplained ? Math.min(10_000, files / 10) : 16;
  return (blocks > 0 && bavail * bsize < leastBytes) || (files > 0 && ffree < leastFiles);
}

function saysFull(error: unknown): boolean {
  return classifyFailure(error).cause === 'disk-full';
}

/** A quota shows only to a write. */
async function refusesWrites(dir: string): Promise<boolean> {
  const probe = join(dir, 'disk-probe');
  return writeFile(probe, Buffer.alloc(PROBE_BYTES))
    .then(() => false, saysFull)
    .finally(() => rm(probe, { force: true }));
}

/**
 * Throws if the disk of `dir`, which no agent can write, is full. The `output` of a command that failed there is never
 * believed by itself: a story's own tests can print any words.
 */
export async function requireRoom(dir: string, output = ''): Promise<void> {
  const hasComplained = saysFull(output);
  const full = (where: string): Error => new UserError(`There is no space left on device for ${where}.`);
  for (const folder of hasComplained ? [dir, tmpdir()] : [dir]) {
    const room = await statfs(folder).catch(() => undefined);
    if (room && isFull(room, hasComplained)) throw full(folder);
  }
  if (hasComplained && (await refusesWrites(dir))) throw full(dir);
}
