import type { Exit } from './launcher-port.ts';

/** What the launcher has prepared for one process. */
export interface Launch {
  /** The path of the command's executable. */
  program: string;
  /** Goes before the command line. Empty without a sandbox. */
  prefix: string[];
  cwd: string;
  env: Record<string, string>;
  /** Call once the process runs. The returned function ends it and its descendants, and may be called repeatedly. */
  adopt(pid: number): (hasExited?: boolean) => Promise<void>;
}

/** The exit of a process that was aborted before it could start. */
export const NEVER_STARTED: Exit = { code: null, signal: 'SIGTERM' };
