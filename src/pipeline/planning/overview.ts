import type { ProjectConfig } from '../../../config/types.ts';
import { dayAt } from '../../agents/cost/caps.ts';
import type { Ledger } from '../../agents/cost/ledger-port.ts';
import type { Database } from '../../infra/redis/database.ts';
import type { Story } from '../machine/story.ts';
import { presentWorkers } from '../protocol/worker-presence.ts';
import { pipelineKeys } from '../store/keys.ts';
import type { StoryStore } from '../store/story-store.ts';
import type { PipelineState } from './next-step.ts';
import { plan, type SchedulingPlan } from './plan.ts';

/** The plan, and all that it was made from. */
export interface Overview {
  state: PipelineState;
  plan: SchedulingPlan;
}

export interface OverviewOptions {
  db: Database;
  store: Pick<StoryStore, 'live' | 'find'>;
  ledger: Pick<Ledger, 'storyTotals' | 'dayTotal'>;
  config(): ProjectConfig;
  /** Picks the stories whose spend is read. The plan needs only those in flight. */
  isCosted(story: Story): boolean;
}

export async function isPaused(db: Database): Promise<boolean> {
  return (await db.redis.exists(pipelineKeys(db).paused)) === 1;
}

export function createOverview({ db, store, ledger, config, isCosted }: OverviewOptions): () => Promise<Overview> {
  // The board seldom gains a story, so the costs of the last one are read together with it, which saves a round trip.
  let costed: number[] = [];
  return async () => {
    const now = Date.now();
    const [stories, costs, spentToday, workers, paused] = await Promise.all([
      store.live(),
      ledger.storyTotals(costed),
      ledger.dayTotal(dayAt(now, config().timezone)),
      presentWorkers(db),
      isPaused(db),
    ]);
    const known = new Map(stories.map((each) => [each.id, each]));
    const elsewhere = new Set(stories.flatMap(({ settings }) => settings.dependsOn).filter((id) => !known.has(id)));
    costed = stories.filter(isCosted).map(({ id }) => id);
    const [spent, archived] = await Promise.all([
      costed.every((id) => costs.has(id)) ? costs : ledger.storyTotals(costed),
      Promise.all([...elsewhere].map(store.find)),
    ]);
    for (const found of archived) if (found && !found.deleted) known.set(found.id, found);
    const state = { stories, known, spent, spentToday, workers, paused };
    return { state, plan: plan(state, config(), now) };
  };
}
