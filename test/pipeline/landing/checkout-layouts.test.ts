import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openGit } from '../../../src/infra/git/git.ts';
import type { Repository } from '../../support/repository.ts';
import { land, newRepository, passedStory, target } from './support.ts';

function separateGitFolder(repo: Repository) {
  repo.git('init', '--separate-git-dir', '../elsewhere.git');
}

function asSubmodule(repo: Repository) {
  repo.git('init', '..');
  repo.git('-C', '..', 'submodule', 'add', './repo');
  repo.git('-C', '..', 'submodule', 'absorbgitdirs');
}

function besideSubmodule(repo: Repository) {
  asSubmodule(repo);
  repo.git('worktree', 'add', '../linked', 'work');
}

function movedWorktree(repo: Repository) {
  repo.git('switch', 'work');
  repo.git('worktree', 'add', '../linked', 'main');
  repo.move('../linked', '../moved');
}

function besideDeletedWorktree(repo: Repository) {
  repo.git('worktree', 'add', '../linked', 'work');
  rmSync(join(repo.dir, '../linked'), { recursive: true });
}

// In each of these, `git worktree list` gives a path that is no checkout.
test.each([
  ['a checkout with a separate git folder', separateGitFolder, '.', '.'],
  ['a submodule', asSubmodule, '.', '.'],
  ['a submodule whose linked worktree is the project', besideSubmodule, '../linked', '.'],
  ['a checkout beside a deleted worktree', besideDeletedWorktree, '.', '.'],
  ['a linked worktree that was moved by hand', movedWorktree, '../moved', '../moved'],
])('a landing updates the files of %s', async (_name, arrange, project, checkout) => {
  const repo = newRepository();
  const story = passedStory(repo);
  arrange(repo);

  expect(await land(openGit(join(repo.dir, project)), story, target)).toMatchObject({ result: 'landed' });

  expect(repo.git('-C', checkout, 'status', '--porcelain', '--branch')).toBe('## main');
  expect(readFileSync(join(repo.dir, checkout, 'story.txt'), 'utf8')).toBe('story\n');
});
