import { pino } from 'pino';
import { printable } from '../src/chat/messages/printable.ts';
import { createLogTail, type Logger } from '../src/infra/log.ts';
import { createRedactor } from '../src/infra/secrets/redactor.ts';

/** One for the whole process, like its log. */
export const redactor = createRedactor();

/** What this process has logged lately. */
export const logTail = createLogTail();

/** One JSON object a line on stderr, for a service manager to collect. */
export function serviceLogger(env: NodeJS.ProcessEnv): Logger {
  const level = env.GANGLINE_LOG_LEVEL || 'info';
  const stderr = pino.destination({ dest: 2, sync: true });
  function write(raw: string): void {
    const json = redactor.text(raw);
    logTail.write(json);
    stderr.write(json);
  }
  return pino({ level, base: undefined, timestamp: pino.stdTimeFunctions.isoTime }, { write });
}

/** For a person who is watching: only warnings, in plain words, and none that chat shows anyway. */
export function screenLogger(print: (text: string) => void): Logger {
  function write(raw: string): void {
    const json = redactor.text(raw);
    logTail.write(json);
    const { msg, err, announced } = JSON.parse(raw) as {
      msg: string;
      err?: { message?: string };
      announced?: boolean;
    };
    if (!announced) print(printable(redactor.text(`warning: ${msg}${err?.message ? `: ${err.message}` : ''}`)));
  }
  return pino({ level: 'warn' }, { write });
}
