import type { AgentConfig } from '../../config/types.ts';
import type { Job } from '../pipeline/job.ts';
import { listSome, tail } from '../support/text.ts';
import type { ScriptFailure } from './scripts.ts';

const OUTPUT_FOR_AGENT = 16_000;

export interface Situation {
  worktree: string;
  resumed: boolean;
  conflicts: string[];
  setupFailure?: ScriptFailure;
}

export function withOutput(reason: string, output: string): string {
  return output.trim()
    ? `${reason} Its output ends:\n\n<output>\n${tail(output, OUTPUT_FOR_AGENT)}\n</output>`
    : reason;
}

export function fillIn(template: string, { story, config }: Job, worktree: string): string {
  const values: Record<string, string> = {
    story_id: story.stem,
    worktree_path: worktree,
    base_branch: config.baseBranch,
  };
  return template.replace(
    /\{\{\s*(story_id|worktree_path|base_branch)\s*\}\}/g,
    (_, name: string) => values[name] ?? '',
  );
}

function standardInstructions({ config }: Job): string {
  const gates = config.gates.map((gate) => `\`${gate}\``).join(', ');
  return [
    'Implement the story above in this git worktree, {{worktree_path}}. Nobody can answer questions, so use your judgement.',
    'Stay on the branch that is checked out, and commit your work there. Do not merge into {{base_branch}} or push.',
    gates && `When you finish, these gates run on a clean checkout of your commits, and must pass: ${gates}.`,
    config.protectedPaths.length > 0 &&
      `A change to these paths has to wait for a person, so leave them alone if you can: ${config.protectedPaths.join(', ')}.`,
  ]
    .filter(Boolean)
    .join('\n');
}

/** The story is repeated on a resume, because a person may have edited it since. */
export function promptFor(job: Job, agent: AgentConfig, situation: Situation): string {
  const { story, config, text } = job;
  const { resumed, conflicts, setupFailure, worktree } = situation;
  return [
    `<story id="${story.stem}">\n${text.trim()}\n</story>`,
    fillIn(agent.prompt ?? standardInstructions(job), job, worktree),
    resumed && !story.feedback && 'You were interrupted. Check the state of the worktree, and carry on from there.',
    !resumed &&
      story.work &&
      `Work on this story has begun: see \`git log -p ${config.baseBranch}..HEAD\`, and build on it.`,
    story.feedback,
    conflicts.length > 0 &&
      `Your work conflicts with ${config.baseBranch} in ${listSome(conflicts, 20)}. Run \`git merge ${config.baseBranch}\`, resolve the conflicts and commit.`,
    setupFailure && withOutput(setupFailure.reason, setupFailure.output),
  ]
    .filter(Boolean)
    .join('\n\n');
}
