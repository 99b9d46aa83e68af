import { holds, type Result, ratioOf, type Target } from './row.ts';
import { median, percentile } from './sampling.ts';

const HEADINGS = ['Measure', 'Gangline', 'Baseline', 'Ratio', 'Target', 'Holds'];
const BOUNDS: Record<Target['is'], string> = {
  below: 'below',
  atMost: 'at most',
  above: 'above',
  atLeast: 'at least',
  timesFaster: 'at least',
};

function figure(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

/** The median, and the range of the middle half. */
function summary(samples: number[], unit: string): string {
  const [low, high] = [0.25, 0.75].map((share) => figure(percentile(samples, share)));
  return `${figure(median(samples))} ${unit}`.trim() + (low === high ? '' : ` (${low}–${high})`);
}

function cells(result: Result): string[] {
  const { measure, unit, samples, baseline, target } = result;
  const times = baseline ? `×${target?.is === 'timesFaster' ? ' faster' : ''}` : '';
  return [
    measure,
    summary(samples, unit),
    baseline ? `${baseline.name}: ${summary(baseline.samples, unit)}` : '',
    baseline ? ratioOf(result).toFixed(2) + times : '',
    target ? `${BOUNDS[target.is]} ${target.ratio}${times}` : '',
    target ? (holds(result) ? 'yes' : '**no**') : '',
  ];
}

/** In Markdown, as docs/performance.md has it. */
export function table(results: Result[]): string {
  const lines = [HEADINGS, HEADINGS.map(() => '---'), ...results.map(cells)];
  return lines.map((line) => `| ${line.join(' | ')} |`).join('\n');
}
