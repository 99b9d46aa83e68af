import { type Logger as PinoLogger, pino } from 'pino';

export type Logger = PinoLogger;

export const silentLogger: Logger = pino({ enabled: false });

const KEPT_LINES = 1000;
const LONGEST_LINE = 4000;

/** The latest lines of a log, oldest first. */
export interface LogTail {
  write(line: string): void;
  lines(): string[];
}

export function createLogTail(): LogTail {
  const lines: string[] = [];
  return {
    lines: () => [...lines],
    write(line): void {
      if (lines.push(line.trimEnd().slice(0, LONGEST_LINE)) > KEPT_LINES) lines.shift();
    },
  };
}
