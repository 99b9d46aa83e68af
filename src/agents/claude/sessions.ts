import { readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import type { Host } from '../adapter.ts';
import type { SessionPlace } from '../agent-port.ts';
import { configFolder } from './account.ts';

const LONGEST_FOLDER_NAME = 200;

/** Looks in every project folder, because a resumed session keeps writing where it was found. */
export async function findTranscripts(place: SessionPlace, host: Host): Promise<string[]> {
  const projects = join(configFolder(place.account, host), 'projects');
  const name = fileName(place);
  const folders = await readdir(projects).catch(() => []);
  const candidates = await Promise.all(
    folders.map(async (folder) => {
      const path = join(projects, folder, name);
      const found = await stat(path).catch(() => undefined);
      return found ? [{ path, changedAt: found.mtimeMs }] : [];
    }),
  );
  return candidates
    .flat()
    .sort((a, b) => b.changedAt - a.changedAt)
    .map(({ path }) => path);
}

/** The CLI adds a hash of its own to an overlong name, but finds a session in any folder that alone holds it. */
export async function transcriptPath(place: SessionPlace, host: Host): Promise<string> {
  const cwd = await realpath(place.cwd).catch(() => place.cwd);
  const folder = cwd.replace(/[^a-zA-Z0-9]/g, '-').slice(0, LONGEST_FOLDER_NAME);
  return join(configFolder(place.account, host), 'projects', folder, fileName(place));
}

function fileName({ sessionId }: SessionPlace): string {
  return `${z.guid('A session id must be a UUID').parse(sessionId)}.jsonl`;
}
