import type { ModelReply } from '../../cli/demo/model-server.ts';
import type { Bot } from '../support/service.ts';

type Step = string | ModelReply;

export const tool = (name: string, input: object = {}): ModelReply => ({ tool: `mcp__gangline__${name}`, input });

/** For each role, what its model does in each run: shell commands and other tool calls, one after another. */
export function script({ coder }: Pick<Bot, 'coder'>, runs: Record<string, Step[][]>) {
  coder.hooks.intercept = () => {
    const { story = 0, role = '' } = coder.requests.at(-1) ?? {};
    const own = coder.requests.filter((each) => each.story === story && each.role === role);
    const position = own.length - 1 - own.findLastIndex(({ followsTool }) => !followsTool);
    const step = runs[role]?.[coder.prompts(story, role).length - 1]?.[position] ?? { text: 'Finished.' };
    return typeof step === 'string' ? { tool: 'Bash', input: { command: step } } : step;
  };
  /** All that a role's model has been told and has done in its latest session. */
  return (role: string) => coder.requests.findLast((each) => each.role === role)?.transcript ?? '';
}
