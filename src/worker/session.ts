import type { AgentConfig } from '../../config/types.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Task, TaskEnding } from '../sessions/task.ts';
import type { Assignment } from './assignment.ts';
import { fillIn } from './prompt.ts';

export interface CoderSession {
  run(): Promise<TaskEnding>;
  /** Reads the transcript as it is now, and gives a function that stores it. */
  captureTranscript(): Promise<() => Promise<void>>;
}

export function taskFor(assignment: Assignment, agent: AgentConfig, cwd: string, prompt: Task['prompt']): Task {
  const { job, signal, logFile, limits } = assignment;
  const { story, config } = job;
  const systemPrompt = agent.systemPrompt && fillIn(agent.systemPrompt, job, cwd);
  return {
    agent,
    cwd,
    prompt,
    systemPrompt,
    story,
    stage: story.stage,
    passEnv: config.passEnv,
    logFile,
    signal,
    limits,
  };
}

/** A story's one conversation with its coder, which every retry and every worker continues. */
export function openCoderSession(
  { job, link }: Assignment,
  sessions: Sessions,
  task: Task,
  trustDisk: boolean,
): CoderSession {
  const { sessionId: id } = job.story;
  const session = sessions.open({
    ...task,
    earlier: id ? { id, saved: link.loadTranscript, trustDisk } : undefined,
    onNewSession: (sessionId) => link.report({ type: 'saved', sessionId }),
  });
  let savedLength = 0;
  return {
    run: session.run,
    async captureTranscript(): Promise<() => Promise<void>> {
      const transcript = await session.transcript();
      return async () => {
        if (!transcript || transcript.length === savedLength) return;
        await link.saveTranscript(transcript);
        savedLength = transcript.length;
      };
    },
  };
}
