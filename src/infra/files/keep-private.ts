import { chmod, stat } from 'node:fs/promises';
import type { Logger } from '../log.ts';

export async function keepPrivate(file: string, log: Logger): Promise<void> {
  const mode = (await stat(file).catch(() => undefined))?.mode ?? 0;
  // Access for the group alone is accepted: a service account often reads the file that way.
  if ((mode & 0o007) === 0) return;
  await chmod(file, mode & 0o700).then(
    () => log.warn(`${file} holds secrets and anyone could read it, so it is now owner-only.`),
    () => log.warn(`${file} holds secrets, and anyone can read it. Run: chmod 600 ${file}`),
  );
}
