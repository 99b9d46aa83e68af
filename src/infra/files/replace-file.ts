import { randomBytes } from 'node:crypto';
import { open, rename, rm } from 'node:fs/promises';

/** In one step, since a running service may read the file at any moment. A symbolic link is replaced, not followed. */
export async function replaceFile(file: string, content: string | Buffer, mode?: number): Promise<void> {
  const aside = `${file}.${randomBytes(6).toString('hex')}`;
  const handle = await open(aside, 'wx', mode);
  try {
    await handle.writeFile(content);
    if (mode !== undefined) await handle.chmod(mode);
    await handle.sync();
    await rename(aside, file);
  } finally {
    await handle.close();
    await rm(aside, { force: true });
  }
}
