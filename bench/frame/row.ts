import { median } from './sampling.ts';
import type { Scope } from './scope.ts';

export interface Row {
  /** As in `npm run bench -- NAME`. */
  name: string;
  measure(scope: Scope): Promise<Result[]>;
}

/** A bound on the ratio of Gangline's median to the baseline's. `timesFaster` turns the ratio over, and is its least. */
export interface Target {
  is: 'below' | 'atMost' | 'above' | 'atLeast' | 'timesFaster';
  ratio: number;
}

/** One line of the table. */
export interface Result {
  measure: string;
  unit: string;
  /** One figure a round. */
  samples: number[];
  /** Without one, the target bounds the median itself. */
  baseline?: { name: string; samples: number[] };
  /** Without one, the line is only reported. */
  target?: Target;
}

export function ratioOf({ samples, baseline, target }: Result): number {
  const ratio = median(samples) / (baseline ? median(baseline.samples) : 1);
  return target?.is === 'timesFaster' ? 1 / ratio : ratio;
}

export function holds(result: Result): boolean | undefined {
  if (!result.target) return undefined;
  const [found, { is, ratio }] = [ratioOf(result), result.target];
  const isMet = {
    below: found < ratio,
    atMost: found <= ratio,
    above: found > ratio,
    atLeast: found >= ratio,
    timesFaster: found >= ratio,
  };
  return isMet[is];
}
