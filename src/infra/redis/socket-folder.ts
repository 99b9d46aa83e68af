import { chmod, lstat, mkdir, realpath, symlink } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { codeOf, UserError } from '../errors.ts';
import { fingerprint } from '../text.ts';

// A socket's whole path must fit in about 100 bytes; this leaves room for its name.
const LONGEST_FOLDER_BYTES = 80;

export interface SocketFolder {
  path: string;
  /** A path to the same folder that is short enough for the sockets in it. */
  shortPath: string;
}

/** Makes an owner-only folder. Safe to repeat, which restores a link that was cleaned out of /tmp. */
export async function prepareSocketFolder(wanted: string): Promise<SocketFolder> {
  await mkdir(wanted, { recursive: true, mode: 0o700 });
  await chmod(wanted, 0o700);
  const path = await realpath(wanted);
  if (Buffer.byteLength(path) <= LONGEST_FOLDER_BYTES) return { path, shortPath: path };

  // Not TMPDIR, which can be too long itself.
  const links = `/tmp/gangline-${process.getuid?.()}`;
  await mkdir(links, { recursive: true, mode: 0o700 });
  const info = await lstat(links);
  if (!info.isDirectory() || info.uid !== process.getuid?.() || info.mode & 0o077) {
    throw new UserError(`${links} is not private to you. Remove it, or set GANGLINE_DATA_DIR to a shorter path.`);
  }
  const shortPath = join(links, fingerprint(path).slice(0, 24));
  await symlink(path, shortPath).catch((error: unknown) => {
    if (codeOf(error) !== 'EEXIST') throw error;
  });
  return { path, shortPath };
}

/** True for a process that is frozen or busy, because the kernel accepts for it. False once the process has ended. */
export function isListening(socketPath: string): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const socket = connect(socketPath, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on('error', (error) => {
      const code = codeOf(error) ?? '';
      if (code === 'EAGAIN') resolve(true);
      else if (['ENOENT', 'ECONNREFUSED', 'ECONNRESET', 'ENOTSOCK'].includes(code)) resolve(false);
      else reject(error);
    });
  });
}
