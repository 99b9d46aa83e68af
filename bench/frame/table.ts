import { holds, type Result, ratioOf } from './row.ts';
import { median, percentile } from './sampling.ts';

const RULE =
  "Each ratio is Gangline's time or memory divided by the baseline's, so lower is better. For a rate, it compares the time\n" +
  'that one command or story takes.';
const HEADINGS = ['Measure', 'Gangline', 'Baseline', 'Ratio', 'Target', 'Holds'];

function figure(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

/** The median, and the range of the middle half. */
function summary(samples: number[], unit: string): string {
  const [low, high] = [0.25, 0.75].map((share) => figure(percentile(samples, share)));
  return `${figure(median(samples))} ${unit}${low === high ? '' : ` (${low}–${high})`}`;
}

function line(cells: string[]): string {
  return `| ${cells.join(' | ')} |`;
}

export function tableLine(result: Result): string {
  const { measure, unit, samples, baseline, atMost } = result;
  return line([
    measure,
    summary(samples, unit),
    baseline ? `${baseline.name}: ${summary(baseline.samples, unit)}` : '',
    baseline ? `${ratioOf(result).toFixed(2)}×` : '',
    atMost === undefined ? '' : `at most ${figure(atMost)}${baseline ? '×' : ''}`,
    atMost === undefined ? '' : holds(result) ? 'yes' : '**no**',
  ]);
}

/** In Markdown, as docs/performance.md has it. */
export function table(results: Result[]): string {
  return [RULE, '', line(HEADINGS), line(HEADINGS.map(() => '---')), ...results.map(tableLine)].join('\n');
}
