import { randomUUID } from 'node:crypto';
import type { AccountConfig, AgentConfig } from '../../config/types.ts';
import type { AgentEnding, AgentRunner, Usage } from '../agents/agent-port.ts';
import type { Ledger } from '../cost/ledger-port.ts';
import { budgetOf } from '../pipeline/plan.ts';
import type { Assignment } from './assignment.ts';
import { fillIn } from './prompt.ts';

export const OWN_SIGN_IN = 'default';

export interface SessionOptions {
  runner: AgentRunner;
  ledger: Ledger;
  agent: AgentConfig;
  account: AccountConfig | undefined;
  worktree: string;
  /** False if the worktree was rebuilt from the last checkpoint, so that a transcript on this disk may be out of step. */
  isSameWorktree: boolean;
}

export interface Session {
  run(prompt: (resumed: boolean) => string): Promise<{ ending: AgentEnding; capUsd: number }>;
  /** Reads the transcript as it is now, and gives a function that stores it. */
  captureTranscript(): Promise<() => Promise<void>>;
}

/** A story's conversation with its coder: resumed wherever its transcript can be had, and begun afresh otherwise. */
export function openSession({ job, link, signal, logFile, log }: Assignment, options: SessionOptions): Session {
  const { runner, ledger, agent, account, worktree: cwd } = options;
  const { story, config } = job;
  let sessionId = story.sessionId;
  let savedLength = 0;

  async function restore(id: string): Promise<boolean> {
    const place = { agent, account, cwd, sessionId: id };
    const [local, saved] = await Promise.all([runner.readTranscript(place), link.loadTranscript()]);
    // Transcripts only grow, so the longer one is the later.
    const isLocalBest = local && (!saved || (options.isSameWorktree && local.length >= saved.length));
    if (isLocalBest) return true;
    if (!saved?.includes(id)) return local !== undefined;
    await runner.writeTranscript(place, saved);
    return true;
  }

  async function runOnce(id: string, resume: boolean, prompt: string): ReturnType<Session['run']> {
    const spent = (await ledger.storyTotals([story.id])).get(story.id) ?? 0;
    const capUsd = Math.min(agent.maxBudgetUsd, budgetOf(story, config) - spent);
    if (capUsd <= 0) return { ending: { kind: 'budget-limit' }, capUsd };
    const run = { runId: randomUUID(), storyId: story.id, stage: story.stage, agent: agent.name };
    const record = (usage: Usage): Promise<void> =>
      ledger.record({ ...run, account: account?.name ?? OWN_SIGN_IN, usage, at: Date.now() });
    const { ending, usage } = await runner.run({
      ...{ agent, account, cwd, prompt, logFile, signal },
      systemPrompt: agent.systemPrompt && fillIn(agent.systemPrompt, job, cwd),
      session: { id, resume },
      maxBudgetUsd: capUsd,
      passEnv: config.passEnv,
      // Recorded as it grows, so that a run which dies with its worker is still counted.
      onUsage: (soFar) =>
        void record(soFar).catch((err: unknown) => log.warn({ err }, 'Could not record the cost so far')),
    });
    await record(usage);
    return { ending, capUsd };
  }

  return {
    async run(prompt: (resumed: boolean) => string): ReturnType<Session['run']> {
      if (sessionId && (await restore(sessionId))) {
        const result = await runOnce(sessionId, true, prompt(true));
        if (result.ending.kind !== 'session-not-found') return result;
      }
      sessionId = randomUUID();
      await link.report({ type: 'saved', sessionId });
      return runOnce(sessionId, false, prompt(false));
    },
    async captureTranscript(): Promise<() => Promise<void>> {
      const transcript = sessionId && (await runner.readTranscript({ agent, account, cwd, sessionId }));
      return async () => {
        if (!transcript || transcript.length === savedLength) return;
        await link.saveTranscript(transcript);
        savedLength = transcript.length;
      };
    },
  };
}
