import { execFile, execFileSync, spawn, spawnSync } from 'node:child_process';
import { basename } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from './config/scratch-project.ts';
import { refusedPrograms } from './support/fast-guard.ts';
import { splitTestFiles } from './support/fast-rule.ts';

test('a test file is slow if it or one of its helpers imports a way to start something slow', () => {
  const { fast, slow } = splitTestFiles(
    scratchFolder({
      'browser.ts': "import {\n  chromium,\n} from 'playwright-core';\nimport './page.ts';",
      'page.ts': "export { open } from './browser.ts';",
      'direct.test.ts': "import { spawn } from 'node-pty';",
      'indirect.test.ts': "import { open } from './page.ts';",
      'plain.test.ts': "import { test } from 'vitest';",
      'types.test.ts': "import type { Page } from './page.ts';",
    }),
  );

  expect([fast, slow].map((files) => files.map((file) => basename(file)).sort())).toEqual([
    ['plain.test.ts', 'types.test.ts'],
    ['direct.test.ts', 'indirect.test.ts'],
  ]);
});

test.each(['redis-server', 'claude', 'codex', 'chromium', 'gangline.js'])('a fast test cannot start %s', (name) => {
  const program = `/no/such/folder/${name}`;

  for (const start of [spawn, execFile, spawnSync, execFileSync]) {
    expect(() => start(program)).toThrow('A fast test may not start this');
    expect(() => start('env', [program])).toThrow('A fast test may not start this');
  }

  expect(refusedPrograms.splice(0)).toEqual(Array(8).fill(program));
});
