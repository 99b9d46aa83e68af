import type { ProjectConfig } from '../../../config/types.ts';
import type { Database } from '../../infra/redis/database.ts';
import { isProtocolServed, publishProtocol } from './version.ts';

/** For workers on other machines, which have no project.toml. It writes only what differs from what Redis has. */
export async function shareConfig(db: Database, config: ProjectConfig): Promise<void> {
  const json = JSON.stringify(config);
  if ((await db.redis.get(db.key('config'))) !== json) await db.redis.set(db.key('config'), json);
  await publishProtocol(db);
}

/** Undefined until a `serve` of this protocol version has run. Throws if that `serve` is newer. */
export async function sharedConfig(db: Database): Promise<ProjectConfig | undefined> {
  const json = (await isProtocolServed(db)) && (await db.redis.get(db.key('config')));
  return json ? JSON.parse(json) : undefined;
}
