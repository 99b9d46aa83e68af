import type { Logger } from '../../src/infra/log.ts';
import type { Shutdown } from './shutdown.ts';

/** What the process gives to the bot and to each project alike. */
export interface ProcessOptions {
  env: NodeJS.ProcessEnv;
  log: Logger;
  /** Every part registers here as it starts. The caller runs it, also if the start fails. */
  shutdown: Shutdown;
}
