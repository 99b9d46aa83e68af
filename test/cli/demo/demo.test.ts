import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../support/repository.ts';
import { cleanEnvironment, gangline, processesIn } from '../../support/service.ts';

test('with no terminal, the demo lands one story, retries and lands another, cleans up and exits 0', async () => {
  const scratch = scratchFolder();
  const TMPDIR = join(scratch, 'tmp');
  mkdirSync(TMPDIR);

  const { code, stdout } = await gangline(['demo'], { cwd: scratch, env: { ...cleanEnvironment(scratch), TMPDIR } });

  expect(stdout).toMatch(/model is scripted[\s\S]*dollars: merge → done[\s\S]*849\.15[\s\S]*discount: merge → done/);
  expect(stdout).toMatch(/Story 2: Offer a percentage discount\n\w+ Story 1: Show prices in dollars/);
  expect([code, readdirSync(TMPDIR), processesIn(scratch)]).toEqual([0, [], []]);
});
