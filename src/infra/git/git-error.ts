import { readable } from '../bytes.ts';

/** The subcommand, such as `merge`, whatever options come before it. */
export function commandOf(args: string[]): string {
  const isValue = (index: number): boolean => args[index - 1] === '-c' || args[index - 1] === '-C';
  return args.find((word, index) => !word.startsWith('-') && !isValue(index)) ?? args[0] ?? '';
}

interface Details {
  code?: number;
  stderr?: string;
  timedOut?: boolean;
  aborted?: boolean;
  cause?: unknown;
}

export class GitError extends Error {
  /** Git's exit code. Null if it gave no answer: it could not start, ran out of time, was aborted or was killed. */
  readonly code: number | null;
  readonly stderr: string;
  readonly timedOut: boolean;
  readonly aborted: boolean;

  constructor(args: string[], what: string, { code, stderr = '', timedOut = false, aborted = false, cause }: Details) {
    super(readable(`git ${commandOf(args)} ${what}`), cause === undefined ? undefined : { cause });
    this.code = code ?? null;
    this.stderr = stderr;
    this.timedOut = timedOut;
    this.aborted = aborted;
  }
}
