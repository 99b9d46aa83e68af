import type { CheckResult } from '../../src/infra/setup/check-result.ts';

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

export interface Finding extends CheckResult {
  check: CheckName;
}
