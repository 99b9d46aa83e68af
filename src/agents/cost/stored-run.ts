import type { RunRecord, Tokens } from './ledger-port.ts';
import { MICROS_PER_USD } from './spend.ts';

const HOUR_MS = 3_600_000;
/** Redis's Lua writes JSON numbers with 14 digits. */
const LARGEST_AMOUNT = 1e14 - 1;

/** A run as the recording script takes it: its cost is totalled under every label. */
export interface StoredRun extends Pick<RunRecord, 'at' | 'day'> {
  hour: number;
  estimated: boolean;
  labels: Pick<RunRecord, 'stage' | 'agent' | 'account' | 'billing'> & {
    model: string;
    story?: string;
    unpriced?: string;
  };
  amounts: Tokens & { micros: number };
}

export function hourOf(time: number): number {
  return Math.floor(time / HOUR_MS);
}

export function storedRun({ runId, storyId, stage, agent, account, usage, billing, at, day }: RunRecord): StoredRun {
  function whole(amount: number): number {
    // A Redis script that fails halfway is not rolled back, so amounts are checked before it runs.
    if (amount >= 0 && amount <= LARGEST_AMOUNT) return Math.round(amount);
    throw new RangeError(`Run ${runId} has an impossible amount: ${JSON.stringify(usage)}`);
  }
  const { model, tokens, usd, estimated } = usage;
  const unpriced = billing === 'unpriced' ? account : undefined;
  return {
    at,
    day,
    hour: hourOf(at),
    estimated,
    labels: { story: storyId?.toString(), stage, agent, model, account, billing, unpriced },
    amounts: {
      micros: whole(usd * MICROS_PER_USD),
      input: whole(tokens.input),
      output: whole(tokens.output),
      cacheRead: whole(tokens.cacheRead),
      cacheWrite: whole(tokens.cacheWrite),
    },
  };
}

export function recordOf(runId: string, { at, day, estimated, labels, amounts }: StoredRun): RunRecord {
  const { story, stage, agent, model, account, billing } = labels;
  const { micros, ...tokens } = amounts;
  const usage = { model, tokens, usd: micros / MICROS_PER_USD, estimated };
  return { runId, storyId: story ? Number(story) : null, stage, agent, account, usage, billing, at, day };
}
