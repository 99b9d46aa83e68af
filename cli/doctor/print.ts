import { styleText } from 'node:util';
import { printable } from '../../src/chat/messages/printable.ts';
import type { CheckResult } from '../../src/infra/setup/check-result.ts';
import { wrapped } from '../wrap.ts';
import { CHECK_NAMES, type Finding } from './finding.ts';

const MARKS = {
  ok: ['ok', 'green'],
  warning: ['warn', 'yellow'],
  failed: ['FAIL', 'red'],
  skipped: ['skip', 'dim'],
} as const;
const NAME_WIDTH = Math.max(...CHECK_NAMES.map(({ length }) => length));
const INDENT = ' '.repeat('FAIL  '.length + NAME_WIDTH + 2);

/** The text and, below it, any output, wrapped for a margin of this width. */
export function linesOf({ text, output }: CheckResult, margin: number): string[] {
  const shown = output ? wrapped(printable(output), margin + '> '.length) : [];
  return [...wrapped(printable(text), margin), ...shown.map((line) => styleText('dim', `> ${line}`.trimEnd()))];
}

export function printFinding(finding: Finding): void {
  const [mark, colour] = MARKS[finding.status];
  const text = linesOf(finding, INDENT.length).join(`\n${INDENT}`);
  console.log(`${styleText(colour, mark.padEnd(4))}  ${finding.check.padEnd(NAME_WIDTH)}  ${text}`);
}
