import type { ProjectConfig } from '../../config/types.ts';
import type { Database } from '../redis/database.ts';

/** For workers on other machines, which have no project.toml. */
export async function shareConfig(db: Database, config: ProjectConfig): Promise<void> {
  await db.redis.set(db.key('config'), JSON.stringify(config));
}

export async function sharedConfig(db: Database): Promise<ProjectConfig | undefined> {
  const json = await db.redis.get(db.key('config'));
  return json ? JSON.parse(json) : undefined;
}
