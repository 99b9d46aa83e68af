function quoted(path: string): string {
  return /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}

/** What to type next for a repository, given the way in which this command was started. */
export function commandFor(subcommand: string, root: string, env: NodeJS.ProcessEnv): string {
  const script = env.npm_package_name === 'gangline' && env.npm_lifecycle_event === 'start';
  const start = script ? 'npm start --' : env.npm_command === 'exec' ? 'npx gangline' : 'gangline';
  return `${start} ${subcommand}${root === process.cwd() ? '' : ` ${quoted(root)}`}`;
}
