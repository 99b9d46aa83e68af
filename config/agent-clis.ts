/** Each agent CLI, with the models that choose it. Its adapter is `src/agents/<name>/adapter.ts`. */
const MODELS_OF = {
  claude: /^claude/i,
  codex: /^(gpt-|o\d|codex)/i,
};

export type AgentCli = keyof typeof MODELS_OF;

export const AGENT_CLIS = Object.keys(MODELS_OF) as AgentCli[];

/** For an account that names no CLI, and a model that none claims. */
export const DEFAULT_CLI: AgentCli = 'claude';

export function cliForModel(model: string): AgentCli {
  return AGENT_CLIS.find((cli) => MODELS_OF[cli].test(model)) ?? DEFAULT_CLI;
}
