import { type ModelReply, startModelServer } from '../../cli/demo/model-server.ts';
import type { Scope } from '../frame/scope.ts';

/** What the model does when it is prompted with a story: a shell command for the agent to run, or any other reply. */
export type Plan = (story: number) => string | ModelReply | Promise<string | ModelReply>;

export const commitsOneFile: Plan = (story) =>
  `echo ${story} > story-${story}.txt && git add story-${story}.txt && git commit -qm 'Story ${story}'`;

/** A scripted model for the real agent CLI. A prompt names its story as Gangline's do: `<story id="7"`. Gives its URL. */
export async function startModel(scope: Scope, plan: Plan): Promise<string> {
  const server = await startModelServer(async ({ lastUserText, hasTools }) => {
    const story = Number(/<story id="(\d+)/.exec(lastUserText)?.[1]);
    if (!story || !hasTools) return { text: 'Finished.' };
    const move = await plan(story);
    return typeof move === 'string' ? { tool: 'Bash', input: { command: move } } : move;
  });
  scope.defer(server.close);
  return server.url;
}
