import type { Detected } from './detect.ts';

export function projectToml(baseBranch: string | undefined, { gates, toolchains }: Detected): string {
  const components = toolchains
    .filter(({ setup }) => setup.length > 0)
    .map(
      ({ name, setup }) => `
# Setup runs in every new worktree.
[[component]]
name = "${name}"
path = "."
setup = ${list(setup)}
`,
    );
  return `# Gangline applies this file when you save it. Settings in comments show their defaults.

# The branch that stories land on.
${baseBranch ? `base_branch = ${JSON.stringify(baseBranch)}` : '# Without base_branch = "NAME" it is the one checked out.'}

# Commands that must pass before a story lands. With none, every story waits for your approval.
${gates.length > 0 ? `gates = ${list(gates)}` : '# gates = ["script/test"]'}

# default_qa = "server"  # "human" makes every story wait for your approval
# max_coders = 3
# max_retries = 2
# story_budget_usd = 25
${components.join('')}`;
}

export const BOT_TOML = `# This file holds secrets: keep it out of git. Any secret may be "env:NAME" or "file:PATH".
# As it stands, you chat in the terminal and agents use the agent CLI's own sign-in.

# [server]
# host = "127.0.0.1"
# port = 3001

# [slack]
# bot_token = "env:SLACK_BOT_TOKEN"
# signing_secret = "env:SLACK_SIGNING_SECRET"
# channel_ids = ["C0123456789"]
# allowed_users = ["U0123456789"]

# [[account]]
# name = "main"
# api_key = "env:ANTHROPIC_API_KEY"
`;

/** JSON's strings are also TOML's. */
function list(items: string[]): string {
  return `[${items.map((item) => JSON.stringify(item)).join(', ')}]`;
}
