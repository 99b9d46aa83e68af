import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openGit } from '../../../src/infra/git/git.ts';
import { recoverCheckouts } from '../../../src/pipeline/landing/checkout-update.ts';
import { type Repository, scratchFolder } from '../../support/repository.ts';
import { land, newRepository, passedStory, smudgeWith, target } from './support.ts';

const realGit = execFileSync('sh', ['-c', 'command -v git'], { encoding: 'utf8' }).trim();

/** The moments of a landing, by the git command that comes just before or after. */
const MOMENTS = {
  'before the locks': { before: 'commit-tree' },
  'before the files': { before: 'read-tree' },
  'before the branch moves': { before: 'update-ref' },
  'after the branch moves': { after: 'update-ref' },
};
type Moment = keyof typeof MOMENTS;

/** Has the person run a script at that moment of the next landing. Gives what it printed. */
function at(moment: Moment, repo: Repository, script: string) {
  const bin = scratchFolder();
  const { before = '-', after = '-' } = MOMENTS[moment] as { before?: string; after?: string };
  writeFileSync(join(bin, 'person'), script);
  const person = `mkdir '${bin}/ran' 2>/dev/null && (cd '${repo.dir}'; env -i LANDING_GIT=$$ PATH='${process.env.PATH}' sh '${bin}/person') >'${bin}/output' 2>&1 </dev/null`;
  const wrapper = `#!/bin/sh
[ "$1" = ${before} ] && ${person}
'${realGit}' "$@" || exit
[ "$1" = ${after} ] && ${person}
exit 0
`;
  writeFileSync(join(bin, 'git'), wrapper, { mode: 0o755 });
  vi.stubEnv('PATH', bin + delimiter + process.env.PATH);
  onTestFinished(() => void vi.unstubAllEnvs());
  return () => readFileSync(join(bin, 'output'), 'utf8');
}

/** A story that edits, adds and deletes files, and turns a file into a folder and a folder into a link. */
function prepare() {
  const repo = newRepository({ 'readme.txt': 'Sample\n', 'old.sh': '#!/bin/sh\n', page: 'page\n', 'lib/a': 'a\n' });
  const base = repo.commit({ 'second.txt': 'second\n' });
  const story = passedStory(repo, () => {
    repo.git('rm', '-r', 'old.sh', 'page', 'lib');
    for (const path of ['readme.txt', 'story.txt', 'page/index', 'z.bin']) repo.write(path, 'story\n');
    symlinkSync('page', join(repo.dir, 'lib'));
  });
  const told: string[] = [];
  const notify = (text: string) => void told.push(text);
  return {
    repo,
    base,
    told,
    notify,
    run: (options = {}) => land(openGit(repo.dir), story, target, { notify, ...options }),
  };
}

function expectClean(repo: Repository, branch: string) {
  expect(repo.git('status', '--porcelain', '--branch')).toBe(`## ${branch}`);
  expect(readdirSync(join(repo.dir, '.git')).filter((name) => /\.lock$|^gangline-landing$/.test(name))).toEqual([]);
}

test.each<[Moment, string[]]>([
  ['before the locks', []],
  ['before the files', [expect.stringContaining('You left main')]],
  ['before the branch moves', [expect.stringContaining('You left main')]],
])('a branch that the person starts %s stays where they made it', async (moment, notices) => {
  const { repo, base, told, run } = prepare();
  at(moment, repo, 'git switch -c feature');

  expect(await run()).toMatchObject({ result: 'landed' });

  expect([repo.git('rev-parse', 'feature'), repo.onMain('story.txt'), told]).toEqual([base, 'story', notices]);
  expectClean(repo, 'feature');
});

test('a branch that they start just after the base has moved has the story', async () => {
  const { repo, run } = prepare();
  at('after the branch moves', repo, 'git switch -c feature');

  expect(await run()).toEqual({ result: 'landed', commit: repo.git('rev-parse', 'feature') });
  expectClean(repo, 'feature');
});

test.each<[Moment, string]>([
  ['before the locks', 'main'],
  ['before the branch moves', 'feature'],
])('a switch to the base %s does not leave the story staged as deleted', async (moment, endsOn) => {
  const { repo, run } = prepare();
  repo.git('switch', '-c', 'feature');
  at(moment, repo, 'git switch main');

  expect(await run()).toMatchObject({ result: 'landed' });
  expectClean(repo, endsOn);
});

test.each<[Moment, string, string]>([
  ['before the locks', 'git reset --hard HEAD~', 'main'],
  ['before the locks', 'git commit --allow-empty -m Mine', 'main'],
  ['before the branch moves', 'git update-ref HEAD $(git commit-tree -p HEAD -m Mine HEAD^{tree})', 'main'],
  ['before the branch moves', 'git switch -c feature && git branch -f main HEAD~', 'feature'],
])('%s, "%s" is not undone', async (moment, command, endsOn) => {
  const { repo, base, run } = prepare();
  const output = at(moment, repo, `(${command}) >/dev/null 2>&1; git rev-parse main`);

  expect(await run()).toEqual({ result: 'outdated' });

  expect(repo.git('rev-parse', 'main')).toBe(output().trim());
  expect(output()).not.toContain(base);
  expectClean(repo, endsOn);
});

test.each(['reset --hard HEAD~', 'commit -am Mine', 'stash', 'rebase --force-rebase HEAD~', 'switch work'])(
  'while the files change, git refuses "%s"',
  async (command) => {
    const { repo, run } = prepare();
    const output = at('before the branch moves', repo, `git ${command} >/dev/null 2>&1 || echo refused`);

    expect(await run()).toMatchObject({ result: 'landed' });

    expect([output(), repo.git('stash', 'list')]).toEqual(['refused\n', '']);
    expectClean(repo, 'main');
  },
);

test.each([
  ['git rebase --exec false HEAD~', 'being rebased'],
  ['echo mine > story.txt; echo story.txt > .git/info/exclude', 'in the way: story.txt'],
])('after "%s" just before the locks, the story waits', async (command, why) => {
  const { repo, base, run } = prepare();
  at('before the locks', repo, command);

  expect(await run()).toMatchObject({ result: 'deferred', reason: expect.stringContaining(why) });
  expect(repo.git('rev-parse', 'main')).toBe(base);
});

test('a file that is saved at the last moment is not overwritten', async () => {
  const { repo, run } = prepare();
  at('before the files', repo, 'echo my own words > readme.txt');

  expect(await run()).toMatchObject({ result: 'deferred' });
  expect([repo.read('readme.txt'), repo.git('status', '--porcelain')]).toEqual(['my own words\n', ' M readme.txt']);
});

test('a checkout of the base that is added meanwhile is brought up to date', async () => {
  const { repo, told, run } = prepare();
  repo.git('switch', '-c', 'feature');
  at('before the branch moves', repo, 'git worktree add ../added main');

  expect(await run()).toMatchObject({ result: 'landed' });

  expect(repo.git('-C', '../added', 'status', '--porcelain')).toBe('');
  expect(told).toEqual([expect.stringContaining('brought up to date')]);
});

test('a landing that is stopped halfway is taken back, except for a file that the person has edited since', async () => {
  const { repo, base, told, run } = prepare();
  const stop = new AbortController();
  smudgeWith(repo, 'touch ../hanging; exec sleep 1000');
  const landing = run({ signal: stop.signal });
  await expect.poll(() => existsSync(join(repo.dir, '../hanging'))).toBe(true);
  repo.write('story.txt', 'mine\n');

  stop.abort();

  expect(await landing).toEqual({ result: 'outdated' });
  expect([repo.git('rev-parse', 'main'), repo.read('story.txt')]).toEqual([base, 'mine\n']);
  expect(told).toEqual([expect.stringContaining('half written: story.txt.')]);
  rmSync(join(repo.dir, 'story.txt'));
  expectClean(repo, 'main');
});

test('a git that is killed once the branch has moved has landed the story', async () => {
  const { repo, run } = prepare();
  at('after the branch moves', repo, 'kill -KILL $LANDING_GIT');

  expect(await run()).toEqual({ result: 'landed', commit: repo.git('rev-parse', 'main') });
  expectClean(repo, 'main');
});

/** Leaves the repository as a kill at that moment would. */
async function killedAt(moment: Moment) {
  const landing = prepare();
  const { dir } = landing.repo;
  at(moment, landing.repo, 'cp -a . ../killed');
  await landing.run();
  execFileSync('sh', ['-c', 'rm -r repo && mv killed repo'], { cwd: join(dir, '..') });
  return landing;
}

const KILLS = (['before the files', 'before the branch moves', 'after the branch moves'] as const).flatMap((moment) =>
  ['left', 'deleted by hand'].map((lock) => [moment, lock] as const),
);

test.each(KILLS)('after a kill %s, with the lock %s, the checkout is repaired', async (moment, lock) => {
  const { repo, told, notify, run } = await killedAt(moment);
  if (lock !== 'left') rmSync(join(repo.dir, '.git/index.lock'));

  await recoverCheckouts(openGit(repo.dir), notify);
  expectClean(repo, 'main');

  expect(await run()).toMatchObject({ result: 'landed' });
  expect([repo.gained(), told]).toEqual([['A change by hand', 'Story 1: Story 1'], []]);
  expectClean(repo, 'main');
});
