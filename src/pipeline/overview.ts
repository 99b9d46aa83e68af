import type { ProjectConfig } from '../../config/types.ts';
import { dayAt } from '../cost/caps.ts';
import type { Ledger } from '../cost/ledger-port.ts';
import type { Database } from '../redis/database.ts';
import { pipelineKeys } from './keys.ts';
import type { Board } from './next-step.ts';
import { type Plan, plan } from './plan.ts';
import { presentWorkers } from './presence.ts';
import type { StoryStore } from './store.ts';
import type { Story } from './story.ts';

/** The plan, and all that it was made from. */
export interface Overview {
  board: Board;
  plan: Plan;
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
  const costed = (stories: Story[]): number[] => stories.filter(isCosted).map(({ id }) => id);
  let lastSeen: Story[] = [];

  return async () => {
    const now = Date.now();
    // The board has seldom changed since it was last seen, so its costs are asked for in the same round trip.
    const [stories, guessed, spentToday, workers, paused] = await Promise.all([
      store.live(),
      ledger.storyTotals(costed(lastSeen)),
      ledger.dayTotal(dayAt(now, config().timezone)),
      presentWorkers(db),
      isPaused(db),
    ]);
    lastSeen = stories;
    const known = new Map(stories.map((each) => [each.id, each]));
    const elsewhere = new Set(stories.flatMap(({ dependsOn }) => dependsOn).filter((id) => !known.has(id)));
    const [missed, archived] = await Promise.all([
      ledger.storyTotals(costed(stories).filter((id) => !guessed.has(id))),
      Promise.all([...elsewhere].map(store.find)),
    ]);
    for (const found of archived) if (found && !found.deleted) known.set(found.id, found);
    const board = { stories, known, spent: new Map([...guessed, ...missed]), spentToday, workers, paused };
    return { board, plan: plan(board, config(), now) };
  };
}
