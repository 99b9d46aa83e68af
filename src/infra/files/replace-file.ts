import { randomBytes } from 'node:crypto';
import { renameSync } from 'node:fs';
import { open, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';

/** Ends the name of a draft. Whoever lists a folder must skip these, since a kill leaves one behind. */
export const DRAFT_SUFFIX = '.draft';

interface ReplaceOptions {
  /** Whatever the umask. The content is never on disk with wider permissions. */
  mode?: number;
  /** What is on the disk when this returns: the content (the default), its folder's entry too, or perhaps neither. */
  flush?: 'file' | 'folder' | 'none';
  /** A fixed path, for a file with one writer: the next write then removes a draft that a kill left. */
  draft?: string;
  /** Asked last of all. No other task of this process runs between the answer and the rename. */
  onlyIf?(): boolean | Promise<boolean>;
}

/**
 * Writes a draft beside the file and renames it, so that a reader or a kill finds the old content or the new, never a
 * part. A symbolic link is replaced, not followed.
 */
export async function replaceFile(
  file: string,
  content: string | Buffer | AsyncIterable<string | Buffer>,
  options: ReplaceOptions = {},
): Promise<void> {
  const { mode, flush = 'file', onlyIf, draft = `${file}.${randomBytes(4).toString('hex')}${DRAFT_SUFFIX}` } = options;
  if (options.draft) await rm(draft, { force: true });
  const handle = await open(draft, 'wx', mode);
  try {
    await writeFile(handle, content);
    // Some file systems have no permissions to change.
    if (mode !== undefined) await handle.chmod(mode).catch(() => {});
    if (flush !== 'none') await handle.sync();
    await handle.close();
    if (!onlyIf) await rename(draft, file);
    else if (await onlyIf()) renameSync(draft, file);
  } finally {
    await Promise.all([handle.close(), rm(draft, { force: true })]);
  }
  if (flush !== 'folder') return;
  const folder = await open(dirname(file));
  await folder.sync().finally(() => folder.close());
}
