import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Stage } from '../machine/story.ts';
import { STAGE_FOLDERS, storyIdOf } from '../story-format/story-name.ts';

/** A folder's timestamp is too coarse to show a second change within this time. */
const SETTLES_MS = 2000;
/** On some mounts a folder's timestamp never changes, so a listing is trusted only this long. */
const TRUSTED_MS = 60_000;
const STORIES_PER_ROUND = 100;

export interface FinishedStoryScanOptions {
  boardDir: string;
  namesIn(folder: string): Promise<string[]>;
  /** Whether that story's file was at this path when it was last read or written. */
  isRecorded(id: number, path: string): boolean;
}

/** A folder of finished stories. There may be thousands and they seldom change, so each scan checks only a batch. */
export interface FinishedStoryScan {
  stage: Stage;
  /** The stories whose files are new or moved, and this round's batch of the others. */
  due: number[];
  names: Map<number, string[]>;
  misnamed: string[];
  highest: number;
}

interface FolderIndex extends Omit<FinishedStoryScan, 'stage' | 'due'> {
  /** The folder's timestamp, once it is old enough to be trusted. */
  asOf?: number;
  listedAt: number;
  ids: number[];
  unrecorded: number[];
}

export function createFinishedStoryScan(
  stage: Stage,
  { boardDir, namesIn, isRecorded }: FinishedStoryScanOptions,
): (round: number) => Promise<FinishedStoryScan> {
  const folder = STAGE_FOLDERS[stage];
  let known: FolderIndex | undefined;

  async function currentIndex(): Promise<FolderIndex> {
    const changedAt = (await stat(join(boardDir, folder)).catch(() => undefined))?.ctimeMs ?? 0;
    if (known?.asOf === changedAt && Date.now() - known.listedAt < TRUSTED_MS) return known;
    const asOf = Date.now() - changedAt > SETTLES_MS ? changedAt : undefined;
    const names = new Map<number, string[]>();
    const misnamed: string[] = [];
    for (const name of await namesIn(folder)) {
      const id = storyIdOf(name);
      if (id) names.set(id, [...(names.get(id) ?? []), name]);
      else misnamed.push(name);
    }
    const ids = [...names.keys()];
    known = {
      listedAt: Date.now(),
      asOf,
      names,
      ids,
      misnamed,
      unrecorded: ids,
      highest: ids.reduce((most, id) => Math.max(most, id), 0),
    };
    return known;
  }

  return async (round) => {
    const index = await currentIndex();
    const { names, misnamed, highest, ids } = index;
    index.unrecorded = index.unrecorded.filter((id) =>
      names.get(id)?.some((name) => !isRecorded(id, `${folder}/${name}`)),
    );
    const from = (round % (Math.ceil(ids.length / STORIES_PER_ROUND) || 1)) * STORIES_PER_ROUND;
    return {
      stage,
      names,
      misnamed,
      highest,
      due: [...index.unrecorded, ...ids.slice(from, from + STORIES_PER_ROUND)],
    };
  };
}
