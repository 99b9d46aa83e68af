import { UserError } from '../src/infra/errors.ts';

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** The person ended the command. */
export class Interrupted extends UserError {
  constructor() {
    super('Stopped. What was saved so far stays, and the same command can be run again.');
  }
}

/** While `work` runs, Ctrl-C aborts its signal and not the process, so that it can end what it started. */
export async function interruptible<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  const stopping = new AbortController();
  const stop = (): void => stopping.abort(new Interrupted());
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  try {
    return await work(stopping.signal);
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
    stopping.signal.throwIfAborted();
  }
}
