import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openGit } from '../../../src/infra/git/git.ts';
import { recoverCheckouts } from '../../../src/pipeline/landing/checkout-update.ts';
import { commitBoard } from '../../../src/pipeline/story-files/board-git.ts';
import { createRepository, type Repository, scratchFolder } from '../../support/repository.ts';

const BOARD = '.huskies/work';
const NEW_STORY = `${BOARD}/1_backlog/2_story_new.md`;

/** The board has a new story, and the person has staged a file of their own. */
function changedBoard() {
  const repo = createRepository(join(scratchFolder(), 'repo'), { [`${BOARD}/5_done/1_story_old.md`]: '# Old\n' });
  repo.write(NEW_STORY, '# New\n');
  repo.write('mine.txt', 'mine\n');
  repo.git('add', 'mine.txt');
  return { repo, commit: () => commitBoard(openGit(repo.dir), BOARD, 'main') };
}

/** Git runs the script once, as it adds the new story. `$PPID` is that git. */
function whileAdding(repo: Repository, script: string) {
  repo.write('.git/info/attributes', '*_new.md filter=sample\n');
  repo.git('config', 'filter.sample.clean', `if mkdir ../ran 2>/dev/null; then ${script}; fi; cat`);
}

const locksIn = ({ dir }: Repository) =>
  readdirSync(join(dir, '.git'), { recursive: true, encoding: 'utf8' }).filter((name) => /\.lock$|gangline/.test(name));

function expectCommitted(repo: Repository) {
  expect([repo.gained(), repo.onMain(NEW_STORY)]).toEqual([['Update the story board'], '# New']);
  expect([repo.git('status', '--porcelain'), locksIn(repo)]).toEqual(['A  mine.txt', []]);
}

test('a git that is killed as it adds the board leaves no lock', async () => {
  const { repo, commit } = changedBoard();
  whileAdding(repo, 'kill -KILL $PPID');

  await expect(commit()).rejects.toThrow('was killed');

  expect(locksIn(repo)).toEqual([]);
  await commit();
  expectCommitted(repo);
});

test('after a kill of the service and its git, the next start clears the lock and commits the board', async () => {
  const { repo, commit } = changedBoard();
  whileAdding(repo, 'cp -a . ../killed');
  await commit();
  execFileSync('sh', ['-c', 'rm -r repo && mv killed repo'], { cwd: join(repo.dir, '..') });
  expect(locksIn(repo)).toContain('index.lock');

  await recoverCheckouts(openGit(repo.dir), () => {});

  expect(locksIn(repo)).toEqual([]);
  await commit();
  expectCommitted(repo);
});

test("a person's lock is left alone, and the board is committed once it is gone", async () => {
  const { repo, commit } = changedBoard();
  repo.write('.git/index.lock', '');

  await expect(commit()).rejects.toThrow('index.lock');
  await recoverCheckouts(openGit(repo.dir), () => {});

  expect([locksIn(repo), repo.gained()]).toEqual([['index.lock'], []]);
  rmSync(join(repo.dir, '.git/index.lock'));
  await commit();
  expectCommitted(repo);
});

test('a branch that the person starts meanwhile does not get the commit', async () => {
  const { repo, commit } = changedBoard();
  whileAdding(repo, 'git branch feature; git symbolic-ref HEAD refs/heads/feature');

  await commit();

  expect([repo.git('rev-parse', 'feature'), repo.onMain(NEW_STORY)]).toEqual([repo.first, '# New']);
});

test("the board is not slipped into the person's merge", async () => {
  const { repo, commit } = changedBoard();
  repo.write('.git/MERGE_HEAD', `${repo.first}\n`);

  await expect(commit()).rejects.toThrow('a merge is under way');

  expect([repo.git('diff', '--cached', '--name-only'), locksIn(repo)]).toEqual(['mine.txt', []]);
});

test('a board that was emptied is committed too', async () => {
  const { repo, commit } = changedBoard();
  rmSync(join(repo.dir, BOARD), { recursive: true });

  await commit();

  expect([repo.git('ls-tree', '-r', 'main'), repo.git('status', '--porcelain')]).toEqual(['', 'A  mine.txt']);
});
