import { schemaPath } from '../../config/json-schema.ts';
import { tomlValue } from '../../config/toml-edit.ts';
import type { Component } from '../../config/types.ts';

/** What `init` works out about a repository. */
export interface ProjectSetup {
  baseBranch: string | undefined;
  gates: string[];
  components: Pick<Component, 'name' | 'setup'>[];
  model?: string;
}

export function projectToml({ baseBranch, gates, components, model }: ProjectSetup): string {
  const sections = components.map(
    ({ name, setup }) => `
# Setup runs in every new worktree.
[[component]]
name = "${name}"
path = "."
setup = ${tomlValue(setup)}
`,
  );
  return `#:schema ./${schemaPath('project')}

# Gangline applies this file when you save it. Settings in comments show their defaults.

# The branch that stories land on.
${baseBranch ? `base_branch = ${tomlValue(baseBranch)}` : '# Without base_branch = "NAME" it is the one checked out.'}

# Commands that must pass before a story lands. With none, every story waits for your approval.
${gates.length > 0 ? `gates = ${tomlValue(gates)}` : '# gates = ["script/test"]'}

${model ? `default_coder_model = ${tomlValue(model)}` : '# default_coder_model = "sonnet"'}
# default_qa = "server"  # "human" makes every story wait for your approval
# max_coders = 3
# max_retries = 2
# story_budget_usd = 25
${sections.join('')}`;
}

export function botToml(platformTitles: string[]): string {
  const platforms = new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(platformTitles);
  return `#:schema ./${schemaPath('bot')}

# This file holds secrets: keep it out of git. Any secret may be "env:NAME" or "file:PATH".
# \`gangline init\` adds ${platforms} to it. Without an account, agents use the agent CLI's own sign-in.

# [server]
# host = "127.0.0.1"
# port = 3001

# [[account]]
# name = "main"
# api_key = "env:ANTHROPIC_API_KEY"
`;
}
