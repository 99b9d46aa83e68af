import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { unlessMissing } from '../../infra/errors.ts';
import { replaceFile } from '../../infra/files/replace-file.ts';
import { parseStored } from '../../infra/redis/stored-json.ts';

const FILE = 'notes.json';

const notesSchema = z.object({
  /** The last attempt that worked here. */
  attempt: z.number(),
  /** The commit of the base that the work is built on. */
  base: z.string(),
  /** The setup commands that ran to their end here. */
  setUpWith: z.string().optional(),
  /** Setup was cut short, so what is uncommitted is not the agent's. */
  settingUp: z.boolean().optional(),
  /** A merge that the mergemaster has not finished: where it began, and the tree as git left it. */
  merge: z.object({ from: z.string(), base: z.string(), tree: z.string(), conflicts: z.array(z.string()) }).optional(),
  byproducts: z.object({ tree: z.string(), paths: z.array(z.string()) }).optional(),
  /** The work as the mirror last got it, from which a damaged repository is rebuilt. */
  lastCommit: z.string().optional(),
  /** An agent has finished what it was asked, but its work is not saved yet. */
  finished: z.object({ request: z.string(), summary: z.string() }).optional(),
});
export type WorkspaceNotes = z.infer<typeof notesSchema>;

/**
 * Notes that could not be written, by folder. On a full disk, the next try must still learn that its agent has
 * finished.
 */
const unwritten = new Map<string, WorkspaceNotes>();

/** Undefined for a checkout that is half made or half removed. A power cut can leave them damaged. */
export async function readNotes(dir: string): Promise<WorkspaceNotes | 'damaged' | undefined> {
  if (unwritten.has(dir)) return unwritten.get(dir);
  const json = await readFile(join(dir, FILE), 'utf8').catch(unlessMissing);
  return json === undefined ? undefined : (parseStored(notesSchema, json) ?? 'damaged');
}

export async function writeNotes(dir: string, notes: WorkspaceNotes): Promise<void> {
  unwritten.set(dir, notes);
  await replaceFile(join(dir, FILE), JSON.stringify(notes), { flush: 'none' });
  unwritten.delete(dir);
}

export async function removeNotes(dir: string): Promise<void> {
  unwritten.delete(dir);
  await rm(join(dir, FILE), { force: true });
}
