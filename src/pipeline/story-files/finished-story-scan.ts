import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Stage } from '../machine/story.ts';
import { STAGE_FOLDERS, storyIdOf } from '../story-format/story-name.ts';

/** A folder's time is too coarse to show a second change that follows at once. */
const SETTLES_MS = 2000;
/** On some mounts a folder's time never changes. */
const TRUSTED_MS = 60_000;
const STORIES_A_TURN = 100;

export interface FinishedStoryScanOptions {
  boardDir: string;
  namesIn(folder: string): Promise<string[]>;
  /** Whether that story's file was at this path when it was last read or written. */
  isRecorded(id: number, path: string): boolean;
}

/** A folder of finished stories. There may be thousands and they seldom change, so a scan looks at only a few. */
export interface FinishedStoryScan {
  stage: Stage;
  /** The stories whose files came or moved, and the others whose turn it is. */
  due: number[];
  names: Map<number, string[]>;
  misnamed: string[];
  highest: number;
}

interface Index extends Omit<FinishedStoryScan, 'stage' | 'due'> {
  /** The folder's time, once that has settled. */
  asOf?: number;
  listedAt: number;
  ids: number[];
  unrecorded: number[];
}

export function createFinishedStoryScan(
  stage: Stage,
  { boardDir, namesIn, isRecorded }: FinishedStoryScanOptions,
): (turn: number) => Promise<FinishedStoryScan> {
  const folder = STAGE_FOLDERS[stage];
  let known: Index | undefined;

  async function currentIndex(): Promise<Index> {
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

  return async (turn) => {
    const index = await currentIndex();
    const { names, misnamed, highest, ids } = index;
    index.unrecorded = index.unrecorded.filter((id) =>
      names.get(id)?.some((name) => !isRecorded(id, `${folder}/${name}`)),
    );
    const from = (turn % (Math.ceil(ids.length / STORIES_A_TURN) || 1)) * STORIES_A_TURN;
    return { stage, names, misnamed, highest, due: [...index.unrecorded, ...ids.slice(from, from + STORIES_A_TURN)] };
  };
}
