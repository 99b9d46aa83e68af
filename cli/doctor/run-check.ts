import { messageOf } from '../../src/infra/errors.ts';
import { type CheckResult, failed } from '../../src/infra/setup/check-result.ts';
import { Interrupted } from '../interrupt.ts';
import { redactor } from '../output.ts';
import { type ReportProgress, withProgress } from '../progress.ts';

export type Check = (progress: ReportProgress) => Promise<CheckResult[]>;

/** Runs one check. What it throws becomes its failure, so that the next check still runs. */
export async function runCheck(name: string, check: Check): Promise<CheckResult[]> {
  const results = await withProgress(`Checking ${name}`, check).catch((error: unknown) => {
    if (error instanceof Interrupted) throw error;
    return [failed(messageOf(error))];
  });
  return redactor.deep(results);
}
