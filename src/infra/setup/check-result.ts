/** One thing that `doctor` or `init` found out. */
export interface CheckResult {
  status: 'ok' | 'warning' | 'failed' | 'skipped';
  /** Whole sentences with no secret in them. Unless all is well, they end with the fix. */
  text: string;
  /** The end of what a failed command printed. */
  output?: string;
  /** What was read, for scripts. */
  data?: unknown;
}

export const ok = (text: string, data?: unknown): CheckResult => ({ status: 'ok', text, data });
export const warning = (text: string): CheckResult => ({ status: 'warning', text });
export const failed = (text: string, output?: string): CheckResult => ({ status: 'failed', text, output });
export const skipped = (text: string): CheckResult => ({ status: 'skipped', text });

export function anyFailed(results: CheckResult[]): boolean {
  return results.some(({ status }) => status === 'failed');
}
