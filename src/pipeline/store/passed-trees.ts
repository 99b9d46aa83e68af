import type { Database } from '../../infra/redis/database.ts';
import { pipelineKeys } from './keys.ts';

/** Far more than can be in flight at once. An older tree is unlikely to be built again. */
const REMEMBERED = 1000;

/** The trees that passed under one set of checks, on any worker. Failures are not kept: a gate may be flaky. */
export interface PassedTrees {
  has(tree: string): Promise<boolean>;
  add(tree: string): Promise<void>;
  /** For one that has now failed a recheck. */
  remove(tree: string): Promise<void>;
}

export function passedTrees(db: Database, checks: string): PassedTrees {
  const { redis } = db;
  const key = pipelineKeys(db).passedTrees;
  return {
    has: async (tree) => (await redis.zscore(key, `${checks} ${tree}`)) !== null,
    remove: async (tree) => void (await redis.zrem(key, `${checks} ${tree}`)),
    async add(tree: string): Promise<void> {
      await Promise.all([
        redis.zadd(key, Date.now(), `${checks} ${tree}`),
        redis.zremrangebyrank(key, 0, -REMEMBERED - 1),
      ]);
    },
  };
}
