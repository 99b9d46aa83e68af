import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openGit } from '../../../src/infra/git/git.ts';
import { withConflictMarkers } from '../../../src/worker/gates/concerns.ts';
import { createRepository, scratchFolder } from '../../support/repository.ts';

test('conflict markers are found in any number of files, under any name, but only where the change put them', async () => {
  const repo = createRepository(scratchFolder(), { 'old.txt': '<<<<<<< an example\n' });
  for (let count = 0; count < 200; count++) writeFileSync(join(repo.dir, `${count}.txt`), '<<<<<<< HEAD\n');
  writeFileSync(Buffer.from(join(repo.dir, 'caf\xe9.txt'), 'latin1'), '<<<<<<< HEAD\n');
  repo.git('add', '--all');

  const found = await withConflictMarkers(openGit(repo.dir), repo.first, repo.git('write-tree'));

  expect(found).toHaveLength(201);
  expect(found).not.toContain('old.txt');
});
