import type { CheckName, Finding, Verdict } from '../doctor/finding.ts';
import { printFinding } from '../doctor/print.ts';

export interface TextQuestion {
  initial?: string;
  example?: string;
  isOptional?: boolean;
  isSecret?: boolean;
}

/** Each rejects if the person cancels. */
export interface Ask {
  text(question: string, options?: TextQuestion): Promise<string>;
  yes(question: string, initial?: boolean): Promise<boolean>;
  /** `choices` has the label of each answer. */
  pick<Answer extends string>(question: string, choices: Record<Answer, string>): Promise<Answer>;
  /** Tells the person what to do. Lines that start with spaces are never broken, so that they can be copied. */
  instruct(text: string): void;
}

/** How `init` talks to whoever runs it. */
export interface Dialog {
  report(check: CheckName, verdicts: Verdict[]): void;
  /** Absent if nobody is there to answer. */
  ask?: Ask;
  end(result: { ok: boolean; folder: string; next: string }): void;
}

export function plainDialog(): Dialog {
  return {
    report(check, verdicts): void {
      for (const verdict of verdicts) printFinding({ check, ...verdict });
    },
    end: ({ next }) => console.log(`\nNext: ${next}`),
  };
}

export function jsonDialog(): Dialog {
  const findings: Finding[] = [];
  return {
    report: (check, verdicts) => void findings.push(...verdicts.map((verdict) => ({ check, ...verdict }))),
    end: (result) => console.log(JSON.stringify({ ...result, findings })),
  };
}
