/** In the order in which they run: the gates come last, since they may take long. */
export const CHECK_NAMES = [
  'git',
  'project',
  'bot',
  'stories',
  'service',
  'redis',
  'sandbox',
  'agents',
  'accounts',
  'transports',
  'gates',
] as const;
export type CheckName = (typeof CHECK_NAMES)[number];

export interface Verdict {
  status: 'ok' | 'warning' | 'failed' | 'skipped';
  /** Whole sentences with no secret in them. Unless all is well, they end with the fix. */
  text: string;
  /** The end of what a failed command printed. */
  output?: string;
  /** What was read, for scripts. */
  data?: unknown;
}

export interface Finding extends Verdict {
  check: CheckName;
}

export const ok = (text: string, data?: unknown): Verdict => ({ status: 'ok', text, data });
export const warning = (text: string): Verdict => ({ status: 'warning', text });
export const failed = (text: string, output?: string): Verdict => ({ status: 'failed', text, output });
export const skipped = (text: string): Verdict => ({ status: 'skipped', text });

export function anyFailed(verdicts: Verdict[]): boolean {
  return verdicts.some(({ status }) => status === 'failed');
}
