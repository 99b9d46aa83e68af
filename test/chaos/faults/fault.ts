import type { Random } from '../random.ts';
import type { Team } from '../team.ts';
import type { World } from '../world.ts';

/** How long a fault waits for something to hit. */
export const AIM_MS = 30_000;
/** How long a recovery is watched. One that takes longer is left to the invariants. */
export const WATCH_MS = 60_000;

export interface Scene {
  world: World;
  team: Team;
  random: Random;
  /** Called at the instant of the harm. The fault counts only if work is in flight then. */
  strike(detail?: string): void;
  /** Records the time since `strike`. */
  recovered(): void;
}

/** Does its harm, and ends once the cause is gone. Without a `strike`, it found nothing to hit. */
export type Fault = (scene: Scene) => Promise<unknown>;
