import { pino } from 'pino';
import { printable } from '../src/chat/printable.ts';
import { createLogTail, type Logger } from '../src/log.ts';

/** What this process has logged lately. */
export const logTail = createLogTail();

/** One JSON object a line on stderr, for a service manager to collect. */
export function serviceLogger(env: NodeJS.ProcessEnv): Logger {
  const level = env.GANGLINE_LOG_LEVEL || 'info';
  const stderr = pino.destination({ dest: 2, sync: true });
  function write(json: string): void {
    logTail.write(json);
    stderr.write(json);
  }
  return pino({ level, base: undefined, timestamp: pino.stdTimeFunctions.isoTime }, { write });
}

/** For a person who is watching: only warnings, in plain words, and none that chat shows anyway. */
export function screenLogger(print: (text: string) => void): Logger {
  function write(json: string): void {
    logTail.write(json);
    const { msg, err, announced } = JSON.parse(json) as {
      msg: string;
      err?: { message?: string };
      announced?: boolean;
    };
    if (!announced) print(printable(`warning: ${msg}${err?.message ? `: ${err.message}` : ''}`));
  }
  return pino({ level: 'warn' }, { write });
}
