import { preloadTransports } from '../../transports/attach.ts';
import { PLATFORMS } from '../../transports/index.ts';
import { layFoundation, type ServiceOptions } from './project/open-project.ts';
import type { Service } from './project/start-project.ts';

export type { Service };

/** Starts everything that `serve` runs. Most of the code is loaded while Redis reads its data. */
export async function startService(options: ServiceOptions): Promise<Service> {
  const foundation = await layFoundation(options, (bot) => {
    // A failure shows when they are imported in earnest.
    void Promise.allSettled([import('./project/start-project.ts'), ...preloadTransports(PLATFORMS, bot)]);
  });
  return (await import('./project/start-project.ts')).wire(options, foundation);
}
