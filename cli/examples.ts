/** The end of a subcommand's `--help`. */
export function examples(...lines: string[]): string {
  return `\n${lines.length > 1 ? 'Examples' : 'Example'}:\n${lines.map((line) => `  gangline ${line}`).join('\n')}`;
}
