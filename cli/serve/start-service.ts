import { preloadTransports } from '../../transports/attach.ts';
import { PLATFORMS } from '../../transports/index.ts';
import { layFoundation, type ServiceOptions } from './foundation.ts';
import type { Service } from './wiring.ts';

export type { Service };

/** Starts everything that `serve` runs. Most of the code is loaded while Redis reads its data. */
export async function startService(options: ServiceOptions): Promise<Service> {
  const foundation = await layFoundation(options, (bot) => {
    // A failure shows when they are imported in earnest.
    void Promise.allSettled([import('./wiring.ts'), ...preloadTransports(PLATFORMS, bot)]);
  });
  return (await import('./wiring.ts')).wire(options, foundation);
}
