import { pino } from 'pino';
import { printable } from '../src/chat/printable.ts';
import type { Logger } from '../src/log.ts';

/** One JSON object a line on stderr, for a service manager to collect. */
export function serviceLogger(env: NodeJS.ProcessEnv): Logger {
  const level = env.GANGLINE_LOG_LEVEL || 'info';
  return pino(
    { level, base: undefined, timestamp: pino.stdTimeFunctions.isoTime },
    pino.destination({ dest: 2, sync: true }),
  );
}

/** For a person who is watching: only warnings, in plain words, and none that chat shows anyway. */
export function screenLogger(print: (text: string) => void): Logger {
  function write(json: string): void {
    const { msg, err, announced } = JSON.parse(json) as {
      msg: string;
      err?: { message?: string };
      announced?: boolean;
    };
    if (!announced) print(printable(`warning: ${msg}${err?.message ? `: ${err.message}` : ''}`));
  }
  return pino({ level: 'warn' }, { write });
}
