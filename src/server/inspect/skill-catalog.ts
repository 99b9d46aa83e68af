import type { ProjectLocation } from '../../../config/types.ts';
import { readSkillLibrary, type SkillLibrary, skillFolders } from '../../agents/skills/skill-library.ts';
import { storiesThatUsed } from '../../agents/skills/usage.ts';
import type { Database } from '../../infra/redis/database.ts';
import type { Story } from '../../pipeline/machine/story.ts';

export interface SkillUsage {
  /** The stories whose coder was given the skill. */
  uses: number;
  landed: number;
  /** Blocked, or closed without merge. */
  failed: number;
}

/** The skills as commands see them. */
export interface SkillCatalog {
  folders: string[];
  read(): Promise<SkillLibrary>;
  usage(name: string): Promise<SkillUsage>;
}

/** A spike is meant to end without a merge, so closing one is no failure. */
function hasFailed({ stuck, ending, type }: Story): boolean {
  return ending ? ending.kind === 'closed' && type !== 'spike' : stuck?.status === 'blocked';
}

/** Counts the stories as they are now, so a blocked story that lands later moves from `failed` to `landed`. */
function usageOf(stories: (Story | undefined)[]): SkillUsage {
  return {
    uses: stories.length,
    landed: stories.filter((story) => story?.ending?.kind === 'landed').length,
    failed: stories.filter((story) => story && hasFailed(story)).length,
  };
}

export function createSkillCatalog(
  db: Database,
  location: ProjectLocation,
  findStory: (id: number) => Promise<Story | undefined>,
): SkillCatalog {
  return {
    folders: skillFolders(location.folder),
    read: () => readSkillLibrary(location),
    usage: async (name) => usageOf(await Promise.all((await storiesThatUsed(db, name)).map((id) => findStory(id)))),
  };
}
