/** Lets a flag be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** Takes a subcommand's exit code. */
export type SetExitCode = (exitCode: number) => void;
