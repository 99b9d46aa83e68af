import type { Random } from '../random.ts';
import type { Team } from '../team.ts';
import type { World } from '../world.ts';

/** How long a fault waits for something to hit. */
export const AIM_MS = 30_000;

export interface Scene {
  world: World;
  team: Team;
  random: Random;
  /** No other fault is under way, so the time of a recovery is this one's alone. */
  isTimed: boolean;
  /** Called at the instant of the harm. The fault counts only if work is in flight then. */
  strike(detail?: string): void;
  /** Called when a cause that lasted is gone. */
  causeGone(): void;
  /** Waits for `look`, and times that from `strike` or `causeGone`. False if it took too long: the invariants judge that. */
  recovers(look: () => unknown): Promise<boolean>;
}

/** Does its harm, and ends once the cause is gone. Without a `strike`, it found nothing to hit. */
export type Fault = (scene: Scene) => Promise<unknown>;

/**
 * Times how long it is until new commands in Slack have made a story and been answered. The answer is a private one,
 * since a channel takes one message a second and the team's stories keep it well behind.
 */
export async function answersAgain({ world, team, isTimed, recovers }: Scene) {
  if (!isTimed) return;
  const story = team.begin('idea', 'slack');
  const isAnswered = world.platforms.slack.askPrivately('timer list');
  await recovers(async () => (await isAnswered()) && story.id);
}
