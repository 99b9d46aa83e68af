import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { parseStoryName, STAGE_FOLDERS } from './story-name.ts';

const FOLDER = STAGE_FOLDERS.archived;
/** A folder's time is too coarse to show a second change that follows at once. */
const SETTLES_MS = 2000;
const STORIES_A_TURN = 100;

export interface ArchiveOptions {
  boardDir: string;
  namesIn(folder: string): Promise<string[]>;
  /** Whether that story's file was at this path when it was last read or written. */
  isRecorded(id: number, path: string): boolean;
}

/** The archive only grows, so a scan looks at no more of it than it must. */
export interface Archive {
  /** The names of the files that came or moved, those with these numbers, and the others whose turn it is. */
  pick(ids: number[], turn: number): Promise<{ names: string[]; highest: number }>;
}

interface Index {
  /** The folder's time, once that has settled. */
  asOf?: number;
  names: Map<number, string[]>;
  ids: number[];
  highest: number;
  misnamed: string[];
  unrecorded: number[];
}

export function openArchive({ boardDir, namesIn, isRecorded }: ArchiveOptions): Archive {
  let known: Index | undefined;

  async function currentIndex(): Promise<Index> {
    const changedAt = (await stat(join(boardDir, FOLDER)).catch(() => undefined))?.ctimeMs ?? 0;
    if (known?.asOf === changedAt) return known;
    const asOf = Date.now() - changedAt > SETTLES_MS ? changedAt : undefined;
    const names = new Map<number, string[]>();
    const misnamed: string[] = [];
    for (const name of await namesIn(FOLDER)) {
      const id = parseStoryName(name)?.id;
      if (id) names.set(id, [...(names.get(id) ?? []), name]);
      else misnamed.push(name);
    }
    const ids = [...names.keys()];
    known = { asOf, names, ids, misnamed, unrecorded: ids, highest: ids.reduce((most, id) => Math.max(most, id), 0) };
    return known;
  }

  return {
    async pick(ids, turn): Promise<{ names: string[]; highest: number }> {
      const index = await currentIndex();
      const namesOf = (id: number): string[] => index.names.get(id) ?? [];
      index.unrecorded = index.unrecorded.filter((id) =>
        namesOf(id).some((name) => !isRecorded(id, `${FOLDER}/${name}`)),
      );
      const from = (turn % (Math.ceil(index.ids.length / STORIES_A_TURN) || 1)) * STORIES_A_TURN;
      const picked = new Set([...ids, ...index.unrecorded, ...index.ids.slice(from, from + STORIES_A_TURN)]);
      return { names: [...index.misnamed, ...[...picked].flatMap(namesOf)], highest: index.highest };
    },
  };
}
