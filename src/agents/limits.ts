import type { AgentRun } from './agent-port.ts';

/** For a CLI that has no limits of its own and is about to call its model again. */
export function limitReached(run: AgentRun, turns: number, usd: number): 'turn-limit' | 'budget-limit' | undefined {
  if (usd >= run.maxBudgetUsd) return 'budget-limit';
  return turns >= run.agent.maxTurns ? 'turn-limit' : undefined;
}
