import { STORY_TYPES, type Stage, type StoryType } from '../machine/story.ts';

export const STAGE_FOLDERS: Record<Stage, string> = {
  backlog: '1_backlog',
  current: '2_current',
  qa: '3_qa',
  merge: '4_merge',
  done: '5_done',
  archived: '6_archived',
};

const MAX_SLUG_LENGTH = 60;
const STEM = /^(\d{1,9})(?:[-_. ]+(.*))?$/;
const DATED_NOTE = /^\d{4}-\d\d-\d\d(?!\d)/;

/** Undefined for a file that is not a story. Hyphens or spaces may separate the words, and the type may be left out. */
export function parseStoryName(fileName: string): { id: number; type: StoryType; stem: string } | undefined {
  const [id, stem] = [storyIdOf(fileName), fileName.slice(0, -'.md'.length)];
  return id ? { id, type: splitStem(stem).type, stem } : undefined;
}

export function storyIdOf(fileName: string): number | undefined {
  if (!/\.md$/i.test(fileName) || DATED_NOTE.test(fileName)) return undefined;
  return Number(STEM.exec(fileName.slice(0, -'.md'.length))?.[1]) || undefined;
}

/** ASCII only, so that it is the same name in every file system, shell and git ref. */
export function storyStem(id: number, type: StoryType, name: string): string {
  const plain = name.normalize('NFKD').replace(/[\p{M}'’]/gu, '');
  // Upper case first, which spells ß as SS.
  const words = plain
    .toUpperCase()
    .toLowerCase()
    .match(/[a-z\d]+/g) ?? ['untitled'];
  const slug = words.join('_');
  if (slug.length <= MAX_SLUG_LENGTH) return `${id}_${type}_${slug}`;
  const lastBreak = slug.lastIndexOf('_', MAX_SLUG_LENGTH);
  return `${id}_${type}_${slug.slice(0, lastBreak > 0 ? lastBreak : MAX_SLUG_LENGTH)}`;
}

/** A name for a story that gives none: `7_bug_slow_start` is "Slow start". */
export function nameFromStem(stem: string): string {
  const slug = splitStem(stem).words.join(' ');
  return slug ? slug.charAt(0).toUpperCase() + slug.slice(1) : stem;
}

function splitStem(stem: string): { type: StoryType; words: string[] } {
  const words = STEM.exec(stem)?.[2]?.match(/[^-_ ]+/g) ?? [];
  const type = STORY_TYPES.find((each) => each === words[0]?.toLowerCase());
  return type ? { type, words: words.slice(1) } : { type: 'story', words };
}
