import { messageOf } from '../../src/errors.ts';
import { Interrupted } from '../interrupt.ts';
import { redactor } from '../output.ts';
import { type Doing, withProgress } from '../progress.ts';
import { failed, type Verdict } from './finding.ts';

export type Check = (doing: Doing) => Promise<Verdict[]>;

/** Runs one check. What it throws becomes its failure, so that the next check still runs. */
export async function examine(name: string, check: Check): Promise<Verdict[]> {
  const verdicts = await withProgress(`Checking ${name}`, check).catch((error: unknown) => {
    if (error instanceof Interrupted) throw error;
    return [failed(messageOf(error))];
  });
  return redactor.deep(verdicts);
}
