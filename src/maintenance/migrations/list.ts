import { groupStoryFields } from './group-story-fields.ts';
import type { Migration } from './migration.ts';

/** In order: the first leads from format 1 to 2. Add to the end only; see docs/contributing.md. */
export const MIGRATIONS: Migration[] = [groupStoryFields];

export function formatAfter(migrations: Migration[]): number {
  return migrations.length + 1;
}

/** The format of the stored data, and so of a new backup. */
export const CURRENT_FORMAT = formatAfter(MIGRATIONS);
