import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

const MEGABYTES = 96;

/** Puts a small file system at `dir`. False where mounting is not permitted: the folder is then an ordinary one. */
export function mountDisk(dir: string) {
  mkdirSync(dir, { recursive: true });
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', `size=${MEGABYTES}m`, 'chaos', dir]).status !== 0) return false;
  // It unmounts when its input closes, and so also if this process is killed.
  const keeper = spawn('sh', ['-c', 'read _; umount -l "$0"', dir], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  onTestFinished(async () => {
    keeper.stdin.end();
    await once(keeper, 'exit');
  });
  return true;
}

/** Takes all the room on a mounted disk, and gives the way to free it. */
export async function fillDisk(dir: string) {
  const ballast = join(dir, 'ballast');
  const error = await writeFile(ballast, Array(MEGABYTES + 1).fill(Buffer.alloc(2 ** 20))).catch((thrown) => thrown);
  if (error?.code !== 'ENOSPC') throw new Error(`${dir} did not fill up`, { cause: error });
  return () => rm(ballast, { force: true });
}
