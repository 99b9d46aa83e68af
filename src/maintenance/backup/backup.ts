import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { ProjectLocation } from '../../../config/types.ts';
import { UserError } from '../../infra/errors.ts';
import type { Git } from '../../infra/git/git.ts';
import type { ProjectIdentity } from '../../infra/git/project-identity.ts';
import type { Database } from '../../infra/redis/database.ts';
import { isFinished } from '../../pipeline/machine/story.ts';
import { boardPath } from '../../pipeline/protocol/job.ts';
import { trackingOf } from '../../pipeline/story-files/board-git.ts';
import { writeArchive } from './archive.ts';
import type { BackupContents, StoredKey } from './contents.ts';
import { readDataFiles, readStoryFiles } from './files.ts';
import { formatOf, type Migrator, withFormat } from './format.ts';
import { readKeys } from './keys.ts';
import { reportsIn, storiesIn } from './resume.ts';
import { bundleWork, listRefs, withLeftOverRefs } from './work.ts';

const MOST_TRIES = 50;

export interface Repository {
  git: Git;
  location: ProjectLocation;
  baseBranch: string;
}

export interface ProjectStorage extends ProjectIdentity {
  db: Database;
}

export function boardDirOf({ root, folder }: ProjectLocation): string {
  return join(root, boardPath(folder));
}

/** True while the story files on disk are those of another branch. */
export async function showsOtherBoard({ git, location, baseBranch }: Repository): Promise<boolean> {
  return (await trackingOf(git, boardPath(location.folder), baseBranch)) === 'elsewhere';
}

export async function inScratchFolder<Result>(use: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), 'gangline-backup-'));
  return use(folder).finally(() => rm(folder, { recursive: true, force: true }));
}

/** Retries if a file moved during the snapshot, because that would later be taken for a person's move. */
async function readState(db: Database, repository: Repository): Promise<Pick<BackupContents, 'keys' | 'storyFiles'>> {
  if (await showsOtherBoard(repository)) return { keys: await readKeys(db), storyFiles: {} };
  const boardDir = boardDirOf(repository.location);
  let before = await readStoryFiles(boardDir);
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const keys = await readKeys(db);
    const storyFiles = await readStoryFiles(boardDir);
    if (isDeepStrictEqual(before, storyFiles)) return { keys, storyFiles };
    before = storyFiles;
  }
  throw new UserError('The story files keep changing. Send "pause", and try again.');
}

/** The commits that the snapshot names. A checkpoint or a landing may have moved their refs since. */
async function commitsIn(git: Git, keys: StoredKey[]): Promise<{ storyId: number; commit: string }[]> {
  const works = [
    ...storiesIn(keys).flatMap((story) => (isFinished(story) ? [] : [{ storyId: story.id, work: story.work }])),
    ...reportsIn(keys).flatMap((report) => (report.type === 'saved' ? [report] : [])),
  ];
  const named = works.flatMap(({ storyId, work }) => (work ? [{ storyId, commit: work.commit }] : []));
  if (named.length === 0) return [];
  const found = await git.run(['cat-file', '--batch-check'], {
    input: named.map(({ commit }) => `${commit}\n`).join(''),
  });
  return named.filter(({ commit }) => found.includes(`${commit} commit`));
}

/** Safe while a service runs: it only reads. The keys stay in the format that they are stored in. */
export async function takeSnapshot(
  repository: Repository,
  { db, id, dataDir }: ProjectStorage,
  migrator: Migrator,
): Promise<BackupContents> {
  const { git, baseBranch } = repository;
  // Read first, so that a restore treats any landing that the snapshot missed as one made after the backup.
  const base = await git.run(['rev-parse', '--verify', `refs/heads/${baseBranch}`]);
  const { keys: stored, storyFiles } = await readState(db, repository);
  const keys = formatOf(stored) ? stored : withFormat(stored, migrator.current);
  const migrated = migrator.migrate(keys);
  const [refs, commits, dataFiles] = await Promise.all([
    listRefs(git, id),
    commitsIn(git, migrated),
    readDataFiles(dataDir),
  ]);
  const createdAt = new Date().toISOString();
  return { createdAt, projectId: id, keys, storyFiles, dataFiles, base, refs: withLeftOverRefs(refs, commits) };
}

export function writeBackup(file: string, { git, baseBranch }: Repository, contents: BackupContents): Promise<void> {
  return inScratchFolder(async (scratch) =>
    writeArchive(file, contents, await bundleWork(git, baseBranch, contents, scratch)),
  );
}
