import { once } from 'node:events';
import { link, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { codeOf, unlessMissing } from '../errors.ts';
import { alreadyServed, type LockHolder, lockHolderSchema, newLockHolder } from './lock-holder.ts';
import { isListening, prepareSocketFolder, type SocketFolder } from './socket-folder.ts';
import { parseStored } from './stored-json.ts';

/**
 * Gives a data folder to one `serve`. The holder listens on a socket, so the lock ends with its process however that
 * ends, and works between containers that share the folder.
 *
 * Claims are numbered files, and the highest wins. A dead claim is replaced by a higher one rather than removed,
 * because two starts that both removed it could each remove the other's.
 */
export async function lockDataFolder(dataDir: string): Promise<{ release(): void }> {
  const folder = await prepareSocketFolder(join(dataDir, 'lock'));
  const holder = await newLockHolder();
  const listener = createServer((socket) => socket.destroy()).unref();
  await once(listener.listen(socketPathOf(folder, holder)), 'listening');
  const draft = join(folder.path, `${holder.token}.json`);
  try {
    await writeFile(draft, JSON.stringify(holder));
    await claim(folder, draft);
  } catch (error) {
    listener.close();
    throw error;
  } finally {
    await rm(draft, { force: true });
  }
  return { release: () => void listener.close() };
}

async function claim(folder: SocketFolder, draft: string): Promise<void> {
  for (;;) {
    const [last = 0] = await claimNumbers(folder);
    const otherHolder = await readClaim(folder, last);
    if (otherHolder && (await isListening(socketPathOf(folder, otherHolder)))) throw alreadyServed(otherHolder);
    try {
      await link(draft, claimPath(folder, last + 1));
    } catch (error) {
      if (codeOf(error) === 'EEXIST') continue;
      throw error;
    }
    // A slow start may have got a number that was free only because an older claim had been removed.
    const [highest, ...older] = await claimNumbers(folder);
    if (highest !== last + 1) continue;
    for (const number of older) await rm(claimPath(folder, number), { force: true });
    if (otherHolder) await rm(socketPathOf(folder, otherHolder), { force: true });
    return;
  }
}

/** Highest first. */
async function claimNumbers(folder: SocketFolder): Promise<number[]> {
  const names = await readdir(folder.path);
  return names.flatMap((name) => name.match(/(?<=^claim-)\d+$/)?.map(Number) ?? []).sort((a, b) => b - a);
}

async function readClaim(folder: SocketFolder, number: number): Promise<LockHolder | undefined> {
  const text = await readFile(claimPath(folder, number), 'utf8').catch(unlessMissing);
  return parseStored(lockHolderSchema, text ?? '');
}

function claimPath(folder: SocketFolder, number: number): string {
  return join(folder.path, `claim-${number}`);
}

function socketPathOf(folder: SocketFolder, holder: LockHolder): string {
  return join(folder.shortPath, `${holder.token}.sock`);
}
