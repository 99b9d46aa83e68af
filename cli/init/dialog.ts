import type { Ask } from '../../src/infra/setup/ask.ts';
import type { CheckResult } from '../../src/infra/setup/check-result.ts';
import type { CheckName, Finding } from '../doctor/finding.ts';
import { printFinding } from '../doctor/print.ts';

/** How `init` talks to whoever runs it. */
export interface InitDialog {
  report(check: CheckName, results: CheckResult[]): void;
  /** Absent if nobody is there to answer. */
  ask?: Ask;
  end(result: { ok: boolean; folder: string; next: string }): void;
}

export function plainDialog(): InitDialog {
  return {
    report(check, results): void {
      for (const result of results) printFinding({ check, ...result });
    },
    end: ({ next }) => console.log(`\nNext: ${next}`),
  };
}

export function jsonDialog(): InitDialog {
  const findings: Finding[] = [];
  return {
    report: (check, results) => void findings.push(...results.map((result) => ({ check, ...result }))),
    end: (result) => console.log(JSON.stringify({ ...result, findings })),
  };
}
