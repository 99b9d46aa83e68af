import { cpSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openGit } from '../../../src/infra/git/git.ts';
import { claimIdentity } from '../../../src/infra/git/project-identity.ts';
import { protectedAmong } from '../../../src/worker/gates/concerns.ts';
import { gateFilesAmong } from '../../../src/worker/gates/gate-tampering.ts';
import { createRepository, type Repository, scratchFolder } from '../../support/repository.ts';
import { withPass } from '../../support/stories.ts';
import { land, landAll, newRepository, passedStory, passedTrain, smudgeWith, target } from './support.ts';

test('a landing that is repeated after a crash is recognised, also when the base has moved on', async () => {
  const repo = newRepository();
  const story = passedStory(repo);
  const first = await land(openGit(repo.dir), story, target);
  repo.commit({ 'later.txt': 'later\n' });

  expect(await land(openGit(repo.dir), story, target)).toEqual(first);
  expect(repo.gained()).toEqual(['Story 1: Story 1', 'A change by hand']);
});

test('nothing lands on a base that has moved, or under gates that have changed, until it is tested again', async () => {
  const repo = newRepository();
  const story = passedStory(repo);

  expect(await land(openGit(repo.dir), story, { ...target, checks: 'stricter' })).toEqual({ result: 'outdated' });
  repo.commit({ 'later.txt': 'later\n' });
  expect(await land(openGit(repo.dir), story, target)).toEqual({ result: 'outdated' });
  expect(repo.gained()).toEqual(['A change by hand']);
});

test('a commit that a person took off the base does not come back with a story built on it', async () => {
  const repo = newRepository();
  repo.commit({ 'regret.txt': 'a mistake\n' });
  const story = passedStory(repo);
  repo.git('reset', '--hard', repo.first);
  repo.git('checkout', '-b', 'expected');
  repo.commit({ 'story.txt': 'story\n' });
  const tree = repo.git('rev-parse', 'HEAD^{tree}');

  await land(openGit(repo.dir), withPass(story, { tree }), target);

  expect(repo.git('ls-tree', '--name-only', 'main')).toBe('readme.txt\nstory.txt');
});

test('with another branch checked out, the base moves and the checkout does not', async () => {
  const repo = newRepository();
  const story = passedStory(repo);
  repo.git('checkout', '-b', 'feature');

  await land(openGit(repo.dir), story, target);

  expect([repo.onMain('story.txt'), repo.has('story.txt'), repo.git('status', '--porcelain', '--branch')]).toEqual([
    'story',
    false,
    '## feature',
  ]);
});

test.each([
  ['an untracked file', () => {}],
  ['an ignored file', (repo: Repository) => repo.write('.git/info/exclude', 'story.txt\n')],
])('%s in the way is not overwritten', async (_, prepare) => {
  const repo = newRepository();
  const story = passedStory(repo);
  prepare(repo);
  repo.write('story.txt', 'mine\n');

  expect(await land(openGit(repo.dir), story, target)).toMatchObject({
    result: 'deferred',
    reason: expect.stringContaining('story.txt'),
  });
  expect([repo.read('story.txt'), repo.gained()]).toEqual(['mine\n', []]);
});

test('a lock in a worktree of another branch holds up no landing, and is left alone', async () => {
  const repo = newRepository();
  const story = passedStory(repo);
  repo.git('worktree', 'add', '-b', 'other', '../other');
  repo.write('.git/worktrees/other/index.lock', 'theirs');

  expect(await land(openGit(repo.dir), story, target)).toMatchObject({ result: 'landed' });
  expect([repo.git('status', '--porcelain'), repo.read('.git/worktrees/other/index.lock')]).toEqual(['', 'theirs']);
});

test.each(['index.lock', 'HEAD.lock', 'refs/heads/main.lock'])('a stale %s only delays a landing', async (lock) => {
  const repo = newRepository();
  const story = passedStory(repo);
  repo.write(`.git/${lock}`, '');

  expect(await land(openGit(repo.dir), story, target)).toMatchObject({ reason: expect.stringContaining(lock) });
  expect(repo.git('fsck', '--unreachable')).not.toContain('commit');
  expect(repo.git('status', '--porcelain')).toBe('');
  rmSync(join(repo.dir, '.git', lock));
  expect(await land(openGit(repo.dir), story, target)).toMatchObject({ result: 'landed' });
});

test('what a merge that was cut short has staged is not taken for edits, but any other staged text is', async () => {
  const repo = newRepository();
  const story = passedStory(repo);
  const stage = (text: string) => [repo.write('story.txt', text), repo.git('add', 'story.txt')];

  stage('mine\n');
  expect(await land(openGit(repo.dir), story, target)).toMatchObject({ result: 'deferred' });
  stage('story\n');
  expect(await land(openGit(repo.dir), story, target)).toMatchObject({ result: 'landed' });
  expect(repo.git('status', '--porcelain')).toBe('');
});

test('a base that is being rebased is left alone', async () => {
  const repo = newRepository();
  repo.commit({ 'second.txt': 'second\n' });
  const story = passedStory(repo);
  expect(() => repo.git('rebase', '--exec', 'false', repo.first)).toThrow();

  expect(await land(openGit(repo.dir), story, target)).toMatchObject({
    result: 'deferred',
    reason: expect.stringContaining('rebased'),
  });
});

test('a hook that the story brings along is not run', async () => {
  const repo = newRepository();
  const story = passedStory(repo, { 'hooks/post-merge': '#!/bin/sh\ntouch ran\n' });
  repo.git('config', 'core.hooksPath', 'hooks');

  expect(await land(openGit(repo.dir), story, target)).toMatchObject({ result: 'landed' });
  expect(repo.has('ran')).toBe(false);
});

test('protected paths cover folders, other spellings, links in their place and the project files', () => {
  const changed = ['src/a.ts', 'script/tests', 'Script/Test', 'script', 'ci/deploy/run', '.huskies/project.toml'];

  expect(protectedAmong(changed, ['./script/test', 'ci/'])).toEqual(changed.slice(2));
});

test('a moved checkout keeps its identity, and a copy gets its own', async () => {
  const { dir } = newRepository();
  const env = { GANGLINE_DATA_DIR: scratchFolder() };
  const original = await claimIdentity(dir, env);

  cpSync(dir, `${dir}-copy`, { recursive: true });
  expect((await claimIdentity(`${dir}-copy`, env)).id).not.toBe(original.id);
  renameSync(dir, `${dir}-moved`);
  expect(await claimIdentity(`${dir}-moved`, env)).toEqual(original);
});

test("a merge that only the user's own attributes make a conflict is not sent round to the gates for ever", async () => {
  const repo = createRepository(join(scratchFolder(), 'repo'), {
    '.gitattributes': 'lock -merge\n',
    lock: '1\n2\n3\n4\n5\n',
  });
  const story = passedStory(repo, { lock: 'story\n2\n3\n4\n5\n' });
  const base = repo.commit({ lock: '1\n2\n3\n4\nperson\n' });

  expect(await land(openGit(repo.dir), withPass(story, { base }), target)).toMatchObject({ result: 'unmergeable' });
});

test.each([
  ['npm test', { 'package.json': '{"scripts":{"test":"true"}}' }, ['package.json']],
  ['npm test', { 'package.json': '{"scripts":{"test":"check","pretest":"rm -r test"}}' }, ['package.json']],
  ['npm test', { 'package.json': '{"scripts":{"test":"check","dev":"serve"},"dependencies":{}}' }, []],
  [
    'CI=1 ./ci.sh && cd web && make check',
    { 'ci.sh': '', 'web/Makefile': '', Makefile: '' },
    ['ci.sh', 'web/Makefile'],
  ],
  ['node --test test/a.js', { 'test/a.js': '' }, []],
])('under the gate %s, changing %j calls for a person: %j', async (gate, files, expected) => {
  const repo = createRepository(join(scratchFolder(), 'repo'), { 'package.json': '{"scripts":{"test":"check"}}' });

  expect(await gateFilesAmong(openGit(repo.dir), repo.first, repo.commit(files), Object.keys(files), [gate])).toEqual(
    expected,
  );
});

test('a train that is landed again after a crash finds its commits, also when some were already recorded', async () => {
  const repo = newRepository();
  const train = passedTrain(
    repo,
    [1, 2, 3].map((id) => ({ [`${id}.txt`]: 'story\n' })),
  );
  const git = openGit(repo.dir);
  expect(await landAll(git, train.slice(1), target)).toEqual([{ result: 'outdated' }, { result: 'outdated' }]);

  const claimsMore = train.map((story) => withPass(story, { train: [9, 1, 2, 3] }));
  expect(await landAll(git, claimsMore, target), 'the same tree, from a part of the train').toContainEqual({
    result: 'outdated',
  });

  const first = await landAll(git, train, target);

  expect(first.map(({ commit }) => commit).join('\n')).toBe(repo.git('rev-list', '--reverse', '-3', 'main'));
  expect(await landAll(git, train.slice(1), target)).toEqual(first.slice(1));
  expect(repo.tips()).toEqual([train[0].work.pass.tree]);
});

test.each([
  ['a file where the story needs a folder', 'made', { 'made/story.txt': 'story\n' }],
  ['a folder where the story has a file', 'made/mine.txt', { made: 'story\n' }],
])('%s is not overwritten, though git ignores it', async (_, mine, files) => {
  const repo = newRepository();
  const story = passedStory(repo, files);
  repo.write('.git/info/exclude', 'made\n');
  repo.write(mine, 'mine\n');

  expect(await land(openGit(repo.dir), story, target)).toMatchObject({ reason: expect.stringContaining(`: ${mine}.`) });
  expect([repo.read(mine), repo.gained()]).toEqual(['mine\n', []]);
});

test('an edit is seen among many files, and under a name that is not UTF-8', async () => {
  const repo = newRepository();
  const file = Buffer.concat([Buffer.from(`${repo.dir}/z`), Buffer.of(0xe9)]);
  const story = passedStory(repo, () => {
    for (let count = 0; count < 201; count++) repo.write(`${count}.txt`, '');
    writeFileSync(file, 'story\n');
  });
  writeFileSync(file, 'mine\n');

  expect(await land(openGit(repo.dir), story, target)).toMatchObject({ reason: expect.stringContaining(': z\ufffd.') });
  rmSync(file);
  expect(await land(openGit(repo.dir), story, target)).toMatchObject({ result: 'landed' });
  expect([readFileSync(file, 'utf8'), repo.git('status', '--porcelain')]).toEqual(['story\n', '']);
});

test("nothing lands in the middle of the person's own merge", async () => {
  const repo = newRepository();
  const story = passedStory(repo);
  repo.git('checkout', '-b', 'theirs');
  repo.commit({ 'theirs.txt': 'theirs\n' });
  repo.git('checkout', 'main');
  repo.git('merge', '--no-ff', '--no-commit', 'theirs');

  expect(await land(openGit(repo.dir), story, target)).toMatchObject({ reason: expect.stringContaining('a merge') });
});

test.each([
  ['Read D:\x001_input', 'Read D: 1_input'],
  ['Half \ud83d, \uffff and \x1b[31m', 'Half \ufffd, \ufffd and [31m'],
  ['Two\n\nGangline-Work: 0\u2028Gangline-Story: 9', 'Two Gangline-Work: 0 Gangline-Story: 9'],
])('a story with %j in its name and stem lands, and is recognised', async (name, shown) => {
  const repo = newRepository();
  const story = { ...passedStory(repo), name, stem: `1_story_${name}` };

  const first = await land(openGit(repo.dir), story, target);

  expect(repo.gained()).toEqual([`Story 1: ${shown}`]);
  expect(await land(openGit(repo.dir), story, target)).toEqual(first);
});

test.each([
  ['No space left on device', { result: 'setback', reason: expect.stringContaining('Free some space') }],
  ['Read-only file system', { result: 'blocked', reason: expect.stringContaining('Mount it') }],
])('the error "%s" sets a train aside, and then meets only its own story', async (words, outcome) => {
  const repo = newRepository();
  const changes = [{ 'fine.txt': 'story\n' }, { 'hard.bin': 'story\n' }];
  const [train, alone] = [passedTrain(repo, changes), passedStory(repo, changes[1])];
  smudgeWith(repo, `echo '${words}' >&2; exit 1`);

  expect(await landAll(openGit(repo.dir), train, target)).toEqual([{ result: 'set-aside' }, { result: 'set-aside' }]);
  expect(await land(openGit(repo.dir), alone, target)).toMatchObject(outcome);
  expect([repo.git('status', '--porcelain'), repo.gained()]).toEqual(['', []]);
});
