/** Each agent CLI, with the model names that select it. Its adapter is `src/agents/clis/<name>/adapter.ts`. */
const MODELS_OF = {
  claude: /^claude/i,
  codex: /^(gpt-|o\d|codex)/i,
};

export type AgentCli = keyof typeof MODELS_OF;

export const AGENT_CLIS = Object.keys(MODELS_OF) as AgentCli[];

/** For an account that names no CLI, and for a model name that matches no CLI. */
export const DEFAULT_CLI: AgentCli = 'claude';

export function cliForModel(model: string): AgentCli {
  return AGENT_CLIS.find((cli) => MODELS_OF[cli].test(model)) ?? DEFAULT_CLI;
}
