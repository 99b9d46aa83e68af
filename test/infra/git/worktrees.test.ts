import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openGit } from '../../../src/infra/git/git.ts';
import { listWorktrees } from '../../../src/infra/git/worktrees.ts';
import { createRepository, scratchFolder } from '../../support/repository.ts';

test('a checkout is listed once, also when the process runs inside it', async () => {
  const { dir } = createRepository(scratchFolder());
  const before = process.cwd();
  process.chdir(dir);
  onTestFinished(() => process.chdir(before));

  expect(await listWorktrees(openGit(dir))).toEqual([
    { path: dir, gitDir: join(dir, '.git'), branch: 'refs/heads/main' },
  ]);
});
