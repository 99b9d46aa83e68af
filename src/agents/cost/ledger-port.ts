export interface Tokens {
  input: number;
  output: number;
  cacheRead: number;
  cacheWrite: number;
}

/** What one run has cost so far: never the earlier runs of a resumed session. */
export interface Usage {
  model: string;
  tokens: Tokens;
  usd: number;
  /** Worked out from streamed token counts, because the CLI has not given its own figure. */
  estimated: boolean;
}

/** `billed` by the token; `subscription`: a notional cost that nobody pays; `unpriced`: an endpoint whose prices are unknown. */
export type Billing = 'billed' | 'subscription' | 'unpriced';

export interface RunRecord {
  /** Unique to one start of a CLI. Recording it again replaces the earlier figures. */
  runId: string;
  /** Null for a run that belongs to no story. */
  storyId: number | null;
  /** The story's stage, or "conversation". */
  stage: string;
  agent: string;
  account: string;
  usage: Usage;
  billing: Billing;
  at: number;
  /** The date of `at` in the project's zone, as 2027-03-28. */
  day: string;
}

export interface NamedCost {
  name: string;
  usd: number;
}

/** Each breakdown is sorted with the largest first. */
export interface Spend {
  usd: number;
  /** The part of `usd` that is an estimate. */
  estimatedUsd: number;
  tokens: Tokens;
  byBilling: Record<Billing, number>;
  /** The accounts behind `byBilling.unpriced`. */
  unpriced: NamedCost[];
  byStory: { id: number; usd: number }[];
  byStage: NamedCost[];
  byAgent: NamedCost[];
  byModel: NamedCost[];
  byAccount: NamedCost[];
}

/** Keeps running totals, so only `runsSince` has to read the history. */
export interface Ledger {
  record(run: RunRecord): Promise<void>;
  /** Each story's whole cost; 0 if it has none. */
  storyTotals(ids: number[]): Promise<Map<number, number>>;
  dayTotal(day: string): Promise<number>;
  storySpend(id: number): Promise<Spend>;
  /** Accurate to the hour. */
  spendSince(since: number, now: number): Promise<Spend>;
  /** The last record of each run, oldest first. */
  runsSince(since: number): AsyncIterable<RunRecord>;
}
