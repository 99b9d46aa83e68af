import type { AgentConfig } from '../../config/types.ts';
import type { AgentEnding } from '../agents/agent-port.ts';
import { dollars } from '../cost/money.ts';
import type { Outcome } from '../pipeline/events.ts';
import { tail } from '../support/text.ts';

const UNKNOWN_RESET_MS = 30 * 60_000;
const SHORTEST_WAIT_MS = 5000;

export interface RunFacts {
  agent: AgentConfig;
  account: string;
  /** The cap that the run had: the agent's own, or what was left of the story's. */
  capUsd: number;
  changedAnything: boolean;
  now: number;
}

/** Whose fault an ending is decides what it costs: a retry, a wait, or a person's attention. */
export function outcomeOf(ending: AgentEnding, { agent, account, capUsd, changedAnything, now }: RunFacts): Outcome {
  switch (ending.kind) {
    case 'finished':
      if (changedAnything) return { result: 'coded' };
      return {
        result: 'failed',
        reason: `${agent.name} finished without changing anything.`,
        output: tail(ending.summary, 1000),
        feedback:
          'You finished, but the branch in this worktree holds no change. Make the change that the story asks for.',
      };
    case 'turn-limit':
      return {
        result: 'failed',
        reason: `${agent.name} used all its ${agent.maxTurns} turns (max_turns).`,
        feedback: 'You ran out of turns. Your work is saved: finish the story in as few steps as you can.',
      };
    case 'silent':
      return {
        result: 'failed',
        reason: `${agent.name} was silent for ${agent.inactivityTimeoutSecs} s (inactivity_timeout_secs), and was stopped.`,
        feedback:
          'You were stopped after a long silence. Avoid commands that wait for input or never end, and carry on.',
      };
    case 'budget-limit':
      return {
        result: 'blocked',
        reason:
          capUsd < agent.maxBudgetUsd
            ? 'It has used up its budget. Raise max_budget_usd in its front matter.'
            : `${agent.name} reached its budget of ${dollars(capUsd)} for one run (max_budget_usd in project.toml).`,
      };
    case 'quota': {
      const until = Math.max(ending.resetsAt ?? now + UNKNOWN_RESET_MS, now + SHORTEST_WAIT_MS);
      return {
        result: 'deferred',
        cause: 'account',
        reason: `The account "${account}" has reached its usage limit.`,
        until,
      };
    }
    case 'bad-credential':
      return {
        result: 'blocked',
        reason: `The account "${account}" could not sign in. Correct its [[account]] in bot.toml, or run "claude auth login".`,
        output: ending.detail,
      };
    case 'no-credit':
      return {
        result: 'blocked',
        reason: `The account "${account}" has no credit left. Top it up.`,
        output: ending.detail,
      };
    case 'misconfigured':
      return { result: 'blocked', reason: ending.detail };
    case 'outage':
      return { result: 'setback', reason: `${agent.name} could not go on: ${tail(ending.detail, 300)}` };
    case 'session-not-found':
      return { result: 'setback', reason: `${agent.name} could not start a session.` };
    case 'aborted':
      return { result: 'interrupted' };
  }
}
