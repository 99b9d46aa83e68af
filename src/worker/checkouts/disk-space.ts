import { rm, statfs, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { classifyFailure } from '../../infra/classify-failure.ts';
import { UserError } from '../../infra/errors.ts';

const MIB = 2 ** 20;
const PROBE_BYTES = 64 * 1024;

interface DiskStats {
  bsize: number;
  blocks: number;
  bavail: number;
  files: number;
  ffree: number;
}

/**
 * A command that ran out of space may have deleted its files since, so after such an error a nearly full disk counts as
 * full. Some file systems report no sizes.
 */
export function isFull({ bsize, blocks, bavail, files, ffree }: DiskStats, sawDiskFullError: boolean): boolean {
  const leastBytes = sawDiskFullError ? Math.min(1024 * MIB, (blocks * bsize) / 10) : MIB;
  const leastFiles = sawDiskFullError ? Math.min(10_000, files / 10) : 16;
  return (blocks > 0 && bavail * bsize < leastBytes) || (files > 0 && ffree < leastFiles);
}

function saysFull(error: unknown): boolean {
  return classifyFailure(error).cause === 'disk-full';
}

/** An exceeded quota shows only when writing. */
async function refusesWrites(dir: string): Promise<boolean> {
  const probe = join(dir, 'disk-probe');
  return writeFile(probe, Buffer.alloc(PROBE_BYTES))
    .then(() => false, saysFull)
    .finally(() => rm(probe, { force: true }));
}

/**
 * Throws if the disk of `dir` is full. No agent may be able to write `dir`. The `output` of a failed command is never
 * believed by itself, because a story's own tests can print anything.
 */
export async function requireDiskSpace(dir: string, output = ''): Promise<void> {
  const sawDiskFullError = saysFull(output);
  const full = (where: string): Error => new UserError(`There is no space left on device for ${where}.`);
  for (const folder of sawDiskFullError ? [dir, tmpdir()] : [dir]) {
    const stats = await statfs(folder).catch(() => undefined);
    if (stats && isFull(stats, sawDiskFullError)) throw full(folder);
  }
  if (sawDiskFullError && (await refusesWrites(dir))) throw full(dir);
}
