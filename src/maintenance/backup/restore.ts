import { mkdir, mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { messageOf, UserError } from '../../infra/errors.ts';
import { isAncestor } from '../../infra/git/commits.ts';
import { landingsIn } from '../../pipeline/commits/trailers.ts';
import { STAGES } from '../../pipeline/machine/story.ts';
import { damaged, readArchive } from './archive.ts';
import {
  boardDirOf,
  type ProjectStorage,
  type Repository,
  showsOtherBoard,
  takeSnapshot,
  writeBackup,
} from './backup.ts';
import type { BackupContents } from './contents.ts';
import { restoreDataFiles, restoreStoryFiles } from './files.ts';
import type { Migrator } from './format.ts';
import { replaceKeys } from './keys.ts';
import { reportsIn, resumeKeys, storiesIn } from './resume.ts';
import { listRefs, projectRefs, setRefs, verifyWork, withLeftOverRefs } from './work.ts';

const RESTORED_BASE = 'restored-base';

/** The fields of a story that a restore itself reads. */
const storySchema = z.object({
  id: z.int().positive(),
  version: z.int(),
  name: z.string(),
  stage: z.enum(STAGES),
  lastAttemptNumber: z.int(),
  attempt: z.object({ kind: z.string(), number: z.int() }).nullable(),
});

export interface VerifiedBackup {
  /** In the current format. */
  contents: BackupContents;
  bundle?: string;
}

export interface RestoreResult {
  /** A backup of what was there before. */
  safetyCopy: string;
  /** Copies of the story files whose text was not in the backup. */
  keptFiles: string[];
  /** The stories that landed after the backup was made. */
  landed: number[];
  /** The ref of the backup's base, if that has commits which the base here lacks. */
  unmergedBase?: string;
}

/** Checks everything that a restore needs, and writes only in `scratch`. */
export async function verifyBackup(
  file: string,
  repository: Repository,
  scratch: string,
  migrator: Migrator,
): Promise<VerifiedBackup> {
  const copy = join(scratch, 'saved.bundle');
  const { contents: saved, hasBundle } = await readArchive(file, copy, migrator.current);
  const contents = { ...saved, keys: migrator.migrate(saved.keys) };
  try {
    z.array(storySchema).parse(storiesIn(contents.keys));
    reportsIn(contents.keys);
  } catch {
    throw damaged(file, 'its stories cannot be read');
  }
  const bundle = hasBundle ? copy : undefined;
  await verifyWork(repository.git, contents, bundle, scratch);
  if (await showsOtherBoard(repository)) {
    throw new UserError(
      `Git tracks the story files, so check out ${repository.baseBranch} first. Nothing was changed.`,
    );
  }
  return { contents, bundle };
}

function highestAttempts(refs: BackupContents['refs']): Map<number, number> {
  const highest = new Map<number, number>();
  for (const name of Object.keys(refs)) {
    const [, story, attempt] = name.match(/^(\d+)\/attempts\/(\d+)$/)?.map(Number) ?? [];
    if (story && attempt) highest.set(story, Math.max(attempt, highest.get(story) ?? 0));
  }
  return highest;
}

async function apply(
  { contents, bundle }: VerifiedBackup,
  { git, location, baseBranch }: Repository,
  { db, id, dataDir }: ProjectStorage,
  keepIn: string,
): Promise<Omit<RestoreResult, 'safetyCopy'>> {
  if (bundle) await git.run(['bundle', 'unbundle', bundle]);
  const base = `refs/heads/${baseBranch}`;
  const [present, landings, hasBase] = await Promise.all([
    listRefs(git, id),
    landingsIn(git, [base, `^${contents.base}`]),
    isAncestor(git, contents.base, base),
  ]);
  const displaced = Object.entries(present).flatMap(([name, commit]) =>
    name in contents.refs && /^\d+\//.test(name) ? [{ storyId: Number.parseInt(name, 10), commit }] : [],
  );
  const refs = withLeftOverRefs(contents.refs, displaced);
  await setRefs(git, projectRefs(id), hasBase ? refs : { ...refs, [RESTORED_BASE]: contents.base });

  const attempts = highestAttempts({ ...present, ...refs });
  const since = { landings, attempts, isElsewhere: contents.projectId !== id, now: Date.now() };
  const { keys, landed } = resumeKeys(contents.keys, since);
  await restoreDataFiles(dataDir, contents.dataFiles);
  const kept = await restoreStoryFiles(boardDirOf(location), contents.storyFiles, keepIn);
  await replaceKeys(db, keys);
  const unmergedBase = hasBase ? undefined : projectRefs(id) + RESTORED_BASE;
  return { landed, unmergedBase, keptFiles: kept.map((path) => join(keepIn, path)) };
}

/** The caller must have the project to itself. Safe to repeat. */
export async function restoreBackup(
  verified: VerifiedBackup,
  repository: Repository,
  store: ProjectStorage,
  migrator: Migrator,
): Promise<RestoreResult> {
  const restores = join(store.dataDir, 'restores');
  await mkdir(restores, { recursive: true, mode: 0o700 });
  const folder = await mkdtemp(join(restores, `${new Date().toISOString().slice(0, 19).replaceAll(':', '')}-`));
  const safetyCopy = join(folder, 'before.backup');
  await writeBackup(safetyCopy, repository, await takeSnapshot(repository, store, migrator));
  try {
    return { safetyCopy, ...(await apply(verified, repository, store, join(folder, 'story-files'))) };
  } catch (error) {
    throw new UserError(
      `The restore stopped halfway: ${messageOf(error)}\n` +
        `Do not start the service yet. Fix that and restore again, or go back by restoring ${safetyCopy}.`,
    );
  }
}
