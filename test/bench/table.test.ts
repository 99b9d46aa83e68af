import { expect, test } from 'vitest';
import type { Result } from '../../bench/frame/row.ts';
import { tableLine } from '../../bench/frame/table.ts';

test.each<[Result['unit'], number, string]>([
  ['ms', 50, '| 0.50× | at most 1.11× | yes |'],
  ['ms', 200, '| 2.00× | at most 1.11× | **no** |'],
  ['/s', 200, '| 0.50× | at most 1.11× | yes |'],
  ['/s', 91, '| 1.10× | at most 1.11× | yes |'],
  ['/s', 89, '| 1.12× | at most 1.11× | **no** |'],
])('a lower ratio is better, in %s with %d against 100', (unit, figure, ending) => {
  const baseline = { name: 'A peer', samples: [100] };
  expect(tableLine({ measure: 'Something', unit, samples: [figure], baseline, atMost: 1 / 0.9 })).toContain(ending);
});
