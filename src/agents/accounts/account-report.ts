import { z } from 'zod';
import { formatBriefly, formatInstant } from '../../infra/time/wall-clock.ts';
import { dollars } from '../cost/money.ts';

/** All that is ever shown of an account. Times are ISO 8601. */
export const accountReport = z.object({
  name: z.string(),
  status: z.enum(['active', 'rate-limited', 'expired']),
  resetsAt: z.string().nullable(),
  reason: z.string().nullable(),
  kind: z.string(),
  use: z.object({ runs: z.number(), lastUsedAt: z.string().nullable(), usdIn24Hours: z.number() }),
});

export type AccountReport = z.infer<typeof accountReport>;
export type AccountStatus = Omit<AccountReport, 'use'>;

/** `rate-limited until Sun 2027-03-28 02:30 Europe/London`. */
export function stateInWords({ status, resetsAt }: AccountStatus, zone: string): string {
  if (!resetsAt) return status;
  const nextMinute = Math.ceil(Date.parse(resetsAt) / 60_000) * 60_000;
  return `${status} until ${formatInstant(nextMinute, zone)}`;
}

/** `3 runs, last 28 Mar 02:30, $1.20 counted in 24 hours`. */
export function useInWords({ use: { runs, lastUsedAt, usdIn24Hours } }: AccountReport, zone: string): string {
  if (!lastUsedAt) return 'not used yet';
  const last = formatBriefly(Date.parse(lastUsedAt), zone);
  return `${runs} ${runs === 1 ? 'run' : 'runs'}, last ${last}, ${dollars(usdIn24Hours)} counted in 24 hours`;
}
