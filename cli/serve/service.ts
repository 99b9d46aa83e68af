import { layFoundation, type ServiceOptions } from './foundation.ts';
import type { Service } from './wiring.ts';

export type { Service };

/** Starts everything that `serve` runs. Most of the code is loaded while Redis reads its data. */
export async function startService(options: ServiceOptions): Promise<Service> {
  const { openRedis, ...foundation } = await layFoundation(options);
  const [db, { wire }] = await Promise.all([openRedis(), import('./wiring.ts')]);
  return wire(options, foundation, db);
}
