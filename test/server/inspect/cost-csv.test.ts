import { expect, test } from 'vitest';
import { textCell } from '../../../src/server/inspect/cost-csv.ts';

test.each([
  '=1+1',
  '+44 20',
  '-x',
  '@home',
  ' =1',
  '＝1',
  '007',
  '1e5',
  '3-4',
  '(5)',
  '$5',
  'MAR1',
  'May 2027',
  'True',
])('a spreadsheet would not leave %j alone, so it is marked as text', (name) =>
  expect(textCell(name)).toBe(`"'${name}"`),
);

test.each([
  ['coder-1', '"coder-1"'],
  ['Mark it, büro', '"Mark it, büro"'],
  ['Say "hi"\r\n=1', '"Say ""hi""  =1"'],
  ['\t=1', `"' =1"`],
  ['a;=1; b', `"a;'=1; b"`],
  ['', '""'],
])('%j is written as %s', (name, cell) => expect(textCell(name)).toBe(cell));
