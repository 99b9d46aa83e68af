import type { Tokens, Usage } from '../cost/ledger-port.ts';
import type { AgentEvent } from './events.ts';

export const NO_TOKENS: Tokens = { input: 0, output: 0, cacheRead: 0, cacheWrite: 0 };

type Cost = Pick<Usage, 'tokens' | 'usd'>;

export interface UsageMeter {
  observe(event: AgentEvent): void;
  usage(): Usage;
}

export function sumOf(spends: Cost[]): Cost {
  return spends.reduce(
    (sum, { tokens, usd }) => ({ tokens: combine(sum.tokens, tokens, (a, b) => a + b), usd: sum.usd + usd }),
    { tokens: NO_TOKENS, usd: 0 },
  );
}

function combine(a: Tokens, b: Tokens, merge: (a: number, b: number) => number): Tokens {
  return {
    input: merge(a.input, b.input),
    output: merge(a.output, b.output),
    cacheRead: merge(a.cacheRead, b.cacheRead),
    cacheWrite: merge(a.cacheWrite, b.cacheWrite),
  };
}

/** Adds up one run: the CLI's own figures as far as they go, and an estimate for the messages since. */
export function createUsageMeter(
  requestedModel: string,
  estimateUsd: (model: string, tokens: Tokens) => number,
): UsageMeter {
  let runModel = requestedModel;
  const reported: Cost[] = [];
  const covered = new Set<string>();
  const streamed = new Map<string, Cost & { model: string }>();
  return {
    observe(event: AgentEvent): void {
      if (event.type === 'started') runModel = event.model;
      if (event.type === 'tokens' && !covered.has(event.messageId)) {
        const earlier = streamed.get(event.messageId);
        const model = event.model ?? earlier?.model ?? runModel;
        const tokens = combine(earlier?.tokens ?? NO_TOKENS, event.tokens, Math.max);
        streamed.set(event.messageId, { model, tokens, usd: estimateUsd(model, tokens) });
      }
      if (event.type === 'result' && event.spent) {
        reported.push(event.spent);
        for (const id of streamed.keys()) covered.add(id);
        streamed.clear();
      }
    },
    usage: () => ({
      model: runModel,
      ...sumOf([...reported, ...streamed.values()]),
      estimated: reported.length === 0 || streamed.size > 0,
    }),
  };
}
