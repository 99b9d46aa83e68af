import { existsSync } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { z } from 'zod';
import type { Host } from '../adapter.ts';
import type { SessionLocation } from '../agent-port.ts';
import { configFolder } from './account.ts';

const LONGEST_FOLDER_NAME = 200;
const FOLDERS_PER_TICK = 100;

/** Looks in every project folder, because a resumed session keeps writing where it was found. */
export async function findTranscripts(location: SessionLocation, host: Host): Promise<string[]> {
  const projects = join(configFolder(location.account, host), 'projects');
  const name = fileName(location);
  const copies: { path: string; changedAt: number }[] = [];
  // There is a folder for each story of the last month. `existsSync` is many times faster than an awaited `stat`.
  for (const [index, folder] of (await readdir(projects).catch(() => [])).entries()) {
    if (index % FOLDERS_PER_TICK === 0) await nextTurn();
    const path = join(projects, folder, name);
    const found = existsSync(path) && (await stat(path).catch(() => undefined));
    if (found) copies.push({ path, changedAt: found.mtimeMs });
  }
  return copies.sort((a, b) => b.changedAt - a.changedAt).map(({ path }) => path);
}

/**
 * If the usual path has a copy, the CLI writes to that one. Checking it first avoids a search of all the account's
 * folders.
 */
export async function latestTranscript(location: SessionLocation, host: Host): Promise<string | undefined> {
  const usual = await transcriptPath(location, host);
  // For a name that was cut short, the CLI's own folder has a different name.
  const isCutShort = basename(dirname(usual)).length === LONGEST_FOLDER_NAME;
  return !isCutShort && existsSync(usual) ? usual : (await findTranscripts(location, host))[0];
}

/**
 * The CLI adds a hash to an overlong folder name. That is not needed here: it finds a session in any folder, if only
 * one holds it.
 */
export async function transcriptPath(location: SessionLocation, host: Host): Promise<string> {
  const cwd = await realpath(location.cwd).catch(() => location.cwd);
  const folder = cwd.replace(/[^a-zA-Z0-9]/g, '-').slice(0, LONGEST_FOLDER_NAME);
  return join(configFolder(location.account, host), 'projects', folder, fileName(location));
}

function fileName({ sessionId }: SessionLocation): string {
  return `${z.guid('A session id must be a UUID').parse(sessionId)}.jsonl`;
}
