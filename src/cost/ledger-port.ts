import type { Usage } from '../agents/agent-port.ts';
import type { Stage } from '../pipeline/story.ts';

export interface RunRecord {
  /** Unique to one start of a CLI. Recording it again replaces the earlier figures. */
  runId: string;
  storyId: number;
  stage: Stage;
  agent: string;
  account: string;
  usage: Usage;
  at: number;
}

export interface Share {
  name: string;
  usd: number;
}

/** Each split is sorted with the largest first. */
export interface Spend {
  usd: number;
  /** The part of `usd` that is an estimate. */
  estimatedUsd: number;
  byStory: { id: number; usd: number }[];
  byAgent: Share[];
  byModel: Share[];
  byAccount: Share[];
}

/** Running totals: no question reads the whole history. */
export interface Ledger {
  record(run: RunRecord): Promise<void>;
  /** Each story's whole cost; 0 if it has none. */
  storyTotals(ids: number[]): Promise<Map<number, number>>;
  storySpend(id: number): Promise<Spend>;
  /** To the hour. */
  spendSince(since: number, now: number): Promise<Spend>;
}
