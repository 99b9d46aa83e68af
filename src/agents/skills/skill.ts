export interface Requirements {
  /** Programs on the PATH. */
  bins: string[];
  /** Paths in the worktree. */
  files: string[];
  /** Variables that the agent is given. */
  env: string[];
}

/** Advice that is added to the prompt of each story that it matches. */
export interface Skill {
  name: string;
  /** Without its triggers. */
  description: string;
  triggers: string[];
  tags: string[];
  requires: Requirements;
  body: string;
  /** From the top of the repository. */
  path: string;
}
