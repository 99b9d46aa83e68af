import type { ProjectConfig, ProjectLocation } from '../../config/types.ts';
import type { Git } from '../../src/git/git.ts';
import { createInspector, type Inspector } from '../../src/inspect/inspector.ts';
import type { Pipeline } from '../../src/pipeline/pipeline.ts';
import type { Database } from '../../src/redis/database.ts';
import { createSkillCatalog, type SkillCatalog } from '../../src/skills/catalog.ts';

export interface InspectionOptions {
  db: Database;
  git: Git;
  location: ProjectLocation;
  pipeline: Pick<Pipeline, 'find'>;
  config(): ProjectConfig;
}

/** The services that the reading commands need. */
export function createInspection(options: InspectionOptions): { inspector: Inspector; skills: SkillCatalog } {
  const { db, git, location, pipeline, config } = options;
  return {
    inspector: createInspector({ db, git, folder: location.folder, baseBranch: () => config().baseBranch }),
    skills: createSkillCatalog(db, location, pipeline.find),
  };
}
