import { join } from 'node:path';
import type { ProjectLocation } from '../../config/types.ts';
import { codeOf, messageOf, UserError } from '../errors.ts';
import type { Git } from '../git/git.ts';
import type { Logger } from '../log.ts';
import { boardPath } from '../pipeline/job.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import type { Database } from '../redis/database.ts';
import type { KeyedLock } from '../support/keyed-lock.ts';
import { createLoop } from '../support/loop.ts';
import { commitBoard, createRecall, followTracking, isIndexBusy } from './board-git.ts';
import { type BoardFile, createLister, type Listing } from './listing.ts';
import { isAsRecorded, readChanges } from './read-changes.ts';
import { loadRecords } from './records.ts';
import { writeStoryFile } from './write-file.ts';

/** Polled, because file events are lost on network and container mounts. */
const SCAN_MS = 500;
/** A run of changes shares a scan. */
const WRITE_GAP_MS = 250;
const COMMIT_AFTER_MS = 2000;

export interface BoardOptions {
  db: Database;
  pipeline: Pipeline;
  git: Git;
  location: ProjectLocation;
  projectId: string;
  checkoutLock: KeyedLock;
  baseBranch(): string;
  onProblem(problem: string): void;
  log: Logger;
}

export interface Board {
  /** Brings files and state in step now, that story's too if it is finished. Gives the highest number that a file has. */
  sync(id?: number): Promise<number>;
  problems(): string[];
  /** Reads the files now, and gives their problems. */
  check(): Promise<string[]>;
  stop(): Promise<void>;
}

/** Drops the calls that come too soon after one that it passed on. */
function atMostEvery(ms: number, call: () => void): () => void {
  let last = Number.NEGATIVE_INFINITY;
  return () => {
    if (performance.now() - last < ms) return;
    last = performance.now();
    call();
  };
}

function byNumber(files: BoardFile[]): Map<number, BoardFile[]> {
  const groups = new Map<number, BoardFile[]>();
  for (const file of files) groups.set(file.id, [...(groups.get(file.id) ?? []), file]);
  return groups;
}

function namingProblems({ files, misnamed }: Listing, board: string): string[] {
  const twins = [...byNumber(files)].filter(([, group]) => group.length > 1);
  const names = (group: BoardFile[]): string =>
    group
      .map(({ path }) => `${board}/${path}`)
      .sort()
      .join(' and ');
  return [
    ...twins.map(([id, group]) => `${names(group)} have the same number, ${id}. Renumber or delete all but one.`),
    ...misnamed.map((path) => `${board}/${path} is not read. Name it like 42_story_short_title.md.`),
  ];
}

/** Keeps the story files and Redis in step, both ways. */
export async function startBoard(options: BoardOptions): Promise<Board> {
  const { db, pipeline, git, location, projectId, checkoutLock, baseBranch, log } = options;
  const board = boardPath(location.folder);
  const boardDir = join(location.root, board);
  const records = await loadRecords(db);
  const trackingOn = followTracking(git, board);
  const isRecorded = (id: number, path: string): boolean => records.get(id)?.path === path && !records.get(id)?.next;
  let lister = createLister(boardDir, isRecorded);
  /** By story: the signature of its file when that was last read, and what was wrong with it. */
  const read = new Map<number, string>();
  const broken = new Map<number, string>();
  const asked = new Set<number>();
  let highest = 0;
  let commitAt: number | undefined = Date.now() + COMMIT_AFTER_MS;
  let suspected = new Set<string>();
  let reported = new Set<string>();

  /** Of several files with one number, the one that the story already had. */
  function filesInUse({ files }: Listing): BoardFile[] {
    return [...byNumber(files)].flatMap(([id, group]) =>
      group.length === 1 ? group : group.filter(({ path }) => path === records.get(id)?.path),
    );
  }

  function noteRead({ id, signature, path }: BoardFile, problem?: string): void {
    read.set(id, signature);
    if (problem) broken.set(id, `${board}/${path}: ${problem}`);
    else broken.delete(id);
  }

  async function changedAmong(files: BoardFile[]): Promise<BoardFile[]> {
    const changed: BoardFile[] = [];
    for (const file of files.filter(({ id, signature }) => read.get(id) !== signature)) {
      if (await isAsRecorded({ boardDir, records }, file)) noteRead(file);
      else changed.push(file);
    }
    return changed;
  }

  async function readFiles(files: BoardFile[]): Promise<void> {
    const reader = { boardDir, pipeline, records, recall: createRecall(git, projectId, baseBranch()) };
    for (const file of files.toSorted((a, b) => a.id - b.id)) {
      try {
        await readChanges(reader, file);
        noteRead(file);
      } catch (error) {
        if (codeOf(error) === 'ENOENT') continue;
        if (!(error instanceof UserError) && codeOf(error) !== 'EACCES') throw error;
        noteRead(file, messageOf(error));
      }
    }
  }

  async function writeFiles({ files }: Listing, lookedFor: number[]): Promise<void> {
    const listed = new Set(lookedFor);
    for (const [id, version] of await records.stale()) {
      if (!listed.has(id)) continue;
      const paths = files.filter((file) => file.id === id).map(({ path }) => path);
      // Its file is somewhere else and could not be read there: writing would make a second one.
      if (paths.length > 0 && !paths.includes(records.get(id)?.path ?? '')) continue;
      const story = await pipeline.find(id);
      if (story && (await writeStoryFile(boardDir, records, story, await pipeline.text(id))))
        await records.markFresh(id, version);
    }
  }

  /** A problem counts once it has lasted two scans, since saving or moving a file passes through odd states. */
  function report(found: string[]): void {
    const lasting = found.filter((problem) => suspected.has(problem));
    for (const problem of lasting) if (!reported.has(problem)) options.onProblem(problem);
    [suspected, reported] = [new Set(found), new Set(lasting)];
  }

  async function scan(): Promise<void> {
    if (await records.wereLost()) {
      log.error('Redis has lost its data. Rebuilding the board from its files.');
      read.clear();
      lister = createLister(boardDir, isRecorded);
    }
    const stale = [...(await records.stale()).keys()];
    const turn = Math.floor(Date.now() / SCAN_MS);
    const watched = [...stale, ...broken.keys(), ...asked];
    asked.clear();
    const list = (): Promise<Listing> => lister(watched, turn);
    const listing = await list();
    highest = listing.highest;
    const changed = await changedAmong(filesInUse(listing));
    const hasChanges = changed.length > 0 || stale.length > 0;
    if (hasChanges || Date.now() >= (commitAt ?? Number.POSITIVE_INFINITY)) {
      const tracking = await trackingOn(baseBranch());
      if (tracking === 'elsewhere') {
        const pause = `${board} is neither read nor written until ${baseBranch()} is checked out again, because git tracks it.`;
        return report(changed.length > 0 ? [pause] : []);
      }
      if (tracking === 'tracked' && (await isSwitching(listing, list))) return;
      await readFiles(changed);
      await writeFiles(listing, [...stale, ...changed.map(({ id }) => id)]);
      const isCommitDue = Date.now() >= (commitAt ?? Number.POSITIVE_INFINITY);
      if (tracking === 'untracked') commitAt = undefined;
      else if (isCommitDue) commitAt = await commitBoard(git, board).then(() => undefined, tryLater);
      else commitAt ??= Date.now() + COMMIT_AFTER_MS;
    }
    report([...namingProblems(listing, board), ...filesInUse(listing).flatMap(({ id }) => broken.get(id) ?? [])]);
  }

  /** Git changes the files before it changes HEAD, so a board that is changing may be another branch's. */
  async function isSwitching(before: Listing, list: () => Promise<Listing>): Promise<boolean> {
    const signatures = ({ files }: Listing): string =>
      files
        .map(({ signature }) => signature)
        .sort()
        .join();
    if ((await isIndexBusy(git)) || signatures(await list()) !== signatures(before)) return true;
    return (await trackingOn(baseBranch())) !== 'tracked';
  }

  function tryLater(err: unknown): number {
    log.warn({ err }, 'Could not commit the story board; trying again in a minute');
    return Date.now() + 60_000;
  }

  const loop = createLoop({
    name: 'Syncing the board',
    everyMs: SCAN_MS,
    log,
    pass: () => checkoutLock('checkout', scan),
  });
  // The first scan is not left to the loop, so that a failure stops the start.
  await checkoutLock('checkout', scan);
  pipeline.onChange(atMostEvery(WRITE_GAP_MS, loop.wake));
  loop.wake();
  return {
    sync(id?: number): Promise<number> {
      if (id) asked.add(id);
      return loop.runNow().then(() => highest);
    },
    problems: () => [...reported],
    check: () =>
      loop
        .runNow()
        .then(loop.runNow)
        .then(() => [...reported]),
    stop: () => loop.runNow().then(loop.stop),
  };
}
