import { lstat, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { isWithin } from './resolve-links.ts';

const FOLDERS = '/usr /bin /sbin /lib /lib32 /lib64 /libx32 /etc /sys /nix/store /gnu/store'.split(' ');

/** The operating system's files. On some systems, links in /etc lead to the last two. */
export const SYSTEM_PATHS = [...FOLDERS, '/etc/resolv.conf', '/var/lib/ca-certificates'];

export function isSystem(path: string): boolean {
  return FOLDERS.some((folder) => isWithin(path, folder));
}

/**
 * The entries that not every user may read. In /etc those are password hashes, host keys, and the secrets of services.
 */
export async function privateEntriesOf(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
  const found = entries.map(async (entry): Promise<string[]> => {
    const path = join(folder, entry.name);
    const stats = entry.isSymbolicLink() ? undefined : await lstat(path).catch(() => undefined);
    if (stats && !(stats.mode & 0o004)) return [path];
    return stats?.isDirectory() ? privateEntriesOf(path) : [];
  });
  return (await Promise.all(found)).flat();
}
