import type { Git } from './git.ts';

/** Like `withSignal`, for a signal that is sometimes replaced: each command gets the current one. */
export function withCurrentSignal(git: Git, signal: () => AbortSignal): Git {
  return {
    exec: (args, options) => git.withSignal(signal()).exec(args, options),
    run: (args, options) => git.withSignal(signal()).run(args, options),
    tryRun: (args, options) => git.withSignal(signal()).tryRun(args, options),
    withSignal: (another) => withCurrentSignal(git.withSignal(another), signal),
    settled: git.settled,
    at: (dir) => withCurrentSignal(git.at(dir), signal),
  };
}
