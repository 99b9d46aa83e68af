import type { ProjectLocation } from '../../../config/types.ts';
import { type Library, readLibrary, skillFolders } from '../../agents/skills/library.ts';
import { storiesThatUsed, type Usage, usageOf } from '../../agents/skills/usage.ts';
import type { Database } from '../../infra/redis/database.ts';
import type { Story } from '../../pipeline/machine/story.ts';

/** The skills as commands see them. */
export interface SkillCatalog {
  folders: string[];
  read(): Promise<Library>;
  usage(name: string): Promise<Usage>;
}

export function createSkillCatalog(
  db: Database,
  location: ProjectLocation,
  findStory: (id: number) => Promise<Story | undefined>,
): SkillCatalog {
  return {
    folders: skillFolders(location.folder),
    read: () => readLibrary(location),
    usage: async (name) => usageOf(await Promise.all((await storiesThatUsed(db, name)).map((id) => findStory(id)))),
  };
}
