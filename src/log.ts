import { type Logger as PinoLogger, pino } from 'pino';

export type Logger = PinoLogger;

export const silentLogger: Logger = pino({ enabled: false });
