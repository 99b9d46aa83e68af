import { join } from 'node:path';
import { codeOf, messageOf, UserError } from '../../infra/errors.ts';
import type { Logger } from '../../infra/log.ts';
import type { Database } from '../../infra/redis/database.ts';
import type { Pipeline } from '../pipeline-port.ts';
import { loadFileRecords } from './file-records.ts';
import { type BoardFile, type BoardListing, byNumber, createLister } from './listing.ts';
import { namingProblems } from './problems.ts';
import { applyPendingEvents, isAsRecorded, type ReadChangesDeps, readChanges } from './read-changes.ts';
import { writeStoryFile } from './write-file.ts';

/** Where the files and Redis differ. */
export interface FileDifferences {
  listing: BoardListing;
  /** The files that a person may have changed. */
  changed: BoardFile[];
  /** The stories that changed since their files were written. */
  stale: number[];
  /** Whether the files have changed again since they were listed. */
  areOutdated(): Promise<boolean>;
}

export interface FileSync {
  /** The highest number that any file has. It needs neither git nor Redis. */
  highestNumber(): Promise<number>;
  /** Of the finished stories it checks only those `asked` for, and a batch that changes with each `round`. */
  compare(asked: number[], round: number): Promise<FileDifferences>;
  /** Reads the changed files, then writes those of the changed stories. */
  reconcile(differences: FileDifferences, progressInGit: ReadChangesDeps['progressInGit']): Promise<void>;
  problemsIn(listing: BoardListing): string[];
}

export interface FileSyncOptions {
  db: Database;
  pipeline: Pipeline;
  root: string;
  /** The board's folder, from `root`. */
  board: string;
  log: Logger;
}

function signatures({ files }: BoardListing): string {
  return files
    .map(({ signature }) => signature)
    .sort()
    .join();
}

/** The part of a scan that knows nothing of branches, commits or locks. */
export async function openFileSync({ db, pipeline, root, board, log }: FileSyncOptions): Promise<FileSync> {
  const boardDir = join(root, board);
  const records = await loadFileRecords(db);
  const isRecorded = (id: number, path: string): boolean => records.get(id)?.path === path && !records.get(id)?.next;
  let lister = createLister(boardDir, isRecorded);
  /** By story: the signature of its file when that was last read, and what was wrong with it. */
  const read = new Map<number, string>();
  const broken = new Map<number, string>();

  /** Of several files with one number, the one that the story already had. */
  function filesInUse({ files }: BoardListing): BoardFile[] {
    return [...byNumber(files)].flatMap(([id, group]) =>
      group.length === 1 ? group : group.filter(({ path }) => path === records.get(id)?.path),
    );
  }

  function noteRead({ id, signature, path }: BoardFile, problem?: string): void {
    read.set(id, signature);
    if (problem) broken.set(id, `${board}/${path}: ${problem}`);
    else broken.delete(id);
  }

  async function compare(asked: number[], round: number): Promise<FileDifferences> {
    if (await records.wereLost()) {
      log.error('Redis has lost its data. Rebuilding the board from its files.');
      read.clear();
      lister = createLister(boardDir, isRecorded);
    }
    for (const id of records.withPendingEvents()) await applyPendingEvents({ pipeline, records }, id);
    const stale = [...(await records.stale()).keys()];
    const watched = [...stale, ...broken.keys(), ...asked];
    const listing = await lister(watched, round);
    const changed: BoardFile[] = [];
    for (const file of filesInUse(listing).filter(({ id, signature }) => read.get(id) !== signature)) {
      if (await isAsRecorded({ boardDir, records }, file)) noteRead(file);
      else changed.push(file);
    }
    const areOutdated = async (): Promise<boolean> => signatures(await lister(watched, round)) !== signatures(listing);
    return { listing, changed, stale, areOutdated };
  }

  async function readFiles(files: BoardFile[], progressInGit: ReadChangesDeps['progressInGit']): Promise<void> {
    for (const file of files.toSorted((a, b) => a.id - b.id)) {
      try {
        await readChanges({ boardDir, pipeline, records, progressInGit }, file);
        noteRead(file);
      } catch (error) {
        if (codeOf(error) === 'ENOENT') continue;
        if (!(error instanceof UserError) && codeOf(error) !== 'EACCES') throw error;
        noteRead(file, messageOf(error));
      }
    }
  }

  async function writeFiles({ listing, changed, stale }: FileDifferences): Promise<void> {
    const listed = new Set([...stale, ...changed.map(({ id }) => id)]);
    const errors: unknown[] = [];
    for (const [id, version] of await records.stale()) {
      if (!listed.has(id)) continue;
      const paths = listing.files.filter((file) => file.id === id).map(({ path }) => path);
      // Its file is somewhere else and could not be read there: writing would make a second one.
      if (paths.length > 0 && !paths.includes(records.get(id)?.path ?? '')) continue;
      const story = await pipeline.find(id);
      try {
        if (story && (await writeStoryFile(boardDir, records, story, await pipeline.text(id))))
          await records.markFresh(id, version);
      } catch (error) {
        errors.push(error);
      }
    }
    // Thrown last, so that one file that cannot be written does not hold up the others.
    if (errors.length > 0) throw errors[0];
  }

  return {
    compare,
    highestNumber: async () => (await lister()).highest,
    async reconcile(differences: FileDifferences, progressInGit: ReadChangesDeps['progressInGit']): Promise<void> {
      await readFiles(differences.changed, progressInGit);
      await writeFiles(differences);
    },
    problemsIn: (listing) => [
      ...namingProblems(listing, board),
      ...filesInUse(listing).flatMap(({ id }) => broken.get(id) ?? []),
    ],
  };
}
