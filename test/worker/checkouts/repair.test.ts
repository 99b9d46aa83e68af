import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createReadOnlyCheckouts } from '../../../src/conversation/read-only-checkouts.ts';
import { silentLogger } from '../../../src/infra/log.ts';
import { createLauncher } from '../../../src/infra/process/launcher.ts';
import { openMirror } from '../../../src/worker/checkouts/mirror.ts';
import { createWorkspaces } from '../../../src/worker/checkouts/workspace.ts';
import { readNotes, writeNotes } from '../../../src/worker/checkouts/workspace-notes.ts';
import { createRepository, scratchFolder } from '../../support/repository.ts';

const BRANCHES = { branch: 'story', baseBranch: 'main' };
const GIT_DIR = 'stories/1/repository/.git/worktrees/worktree';

function workerAt(dataDir: string, repository: string) {
  const launcher = createLauncher({ dataDir, env: { PATH: process.env.PATH, HOME: dataDir }, log: silentLogger });
  const mirror = openMirror(dataDir, repository);
  return { launcher, mirror, workspaces: createWorkspaces(dataDir, mirror, launcher, silentLogger) };
}

/** A worktree with a file that setup made, saved work, and uncommitted work. */
async function storyUnderWay() {
  const repo = createRepository(join(scratchFolder(), 'repo'));
  const dataDir = join(scratchFolder(), 'data');
  const { mirror, workspaces } = workerAt(dataDir, repo.dir);
  const base = await mirror.update('main');
  const workspace = await workspaces.create(1, { commit: base, base, ...BRANCHES }, { attempt: 1, base });
  const write = (name: string) => writeFileSync(join(workspace.checkout.worktree, name), name);
  write('from-setup.txt');
  await workspace.noteSetUp('make');
  write('saved.txt');
  await workspace.collect();
  write('draft.txt');
  return { repo, dataDir, workspace };
}

async function expectAllWorkSaved(dataDir: string, repository: string) {
  const { mirror, workspaces } = workerAt(dataDir, repository);
  await mirror.update('main');
  const workspace = await workspaces.open(1);
  const wasRebuilt = await workspace.repair(BRANCHES);
  const { commit } = await workspace.collect();
  expect(await mirror.git.run(['ls-tree', '--name-only', commit])).toBe('draft.txt\nreadme.txt\nsaved.txt');
  const asAgent = { cwd: workspace.checkout.worktree, env: { PATH: process.env.PATH }, encoding: 'utf8' } as const;
  expect(execFileSync('git', ['status', '--short', '--branch'], asAgent)).toBe('## story\n?? from-setup.txt\n');
  return { wasRebuilt, notes: workspace.notes() };
}

test('after the data folder is moved, a checkout keeps its repository, and setup is due again', async () => {
  const { repo, dataDir } = await storyUnderWay();
  renameSync(dataDir, `${dataDir}-moved`);

  const { wasRebuilt, notes } = await expectAllWorkSaved(`${dataDir}-moved`, repo.dir);

  expect([wasRebuilt, notes.setUpWith]).toEqual([false, undefined]);
});

test.each([
  ['mirror.git', undefined],
  ['mirror.git/HEAD', 'nonsense'],
  ['stories/1/repository', undefined],
  ['stories/1/repository/.git/objects', undefined],
  ['stories/1/repository/.git/config', '[nonsense'],
  ['stories/1/worktree/.git', undefined],
  [GIT_DIR, undefined],
  [`${GIT_DIR}/index`, 'nonsense'],
])('no work is lost with damage to %s', async (path, content) => {
  const { repo, dataDir } = await storyUnderWay();
  rmSync(join(dataDir, path), { recursive: true });
  if (content) writeFileSync(join(dataDir, path), content);

  await expectAllWorkSaved(dataDir, repo.dir);
});

test('however often a repository is rebuilt, only the first and the latest damaged ones are kept', async () => {
  const { dataDir, workspace } = await storyUnderWay();
  const { dir } = workspace.checkout;
  for (const damage of ['[first', '[second', '[third', '[latest']) {
    writeFileSync(join(dataDir, 'stories/1/repository/.git/config'), damage);
    expect(await workspace.repair(BRANCHES)).toBe(true);
  }

  const kept = readdirSync(dir).filter((name) => name.startsWith('damaged'));
  expect(kept.map((name) => readFileSync(join(dir, name, 'config'), 'utf8')).sort()).toEqual(['[first', '[latest']);
});

test('a worktree whose base is gone for good is left as it is, and the error names it', async () => {
  const { dataDir, workspace } = await storyUnderWay();
  const other = createRepository(join(scratchFolder(), 'repo'), { 'other.txt': 'Another history\n' });
  rmSync(join(dataDir, 'mirror.git'), { recursive: true });
  await workerAt(dataDir, other.dir).mirror.update('main');

  await expect(workspace.repair(BRANCHES)).rejects.toThrow(`Copy what you need from ${workspace.checkout.worktree}`);
  expect(readFileSync(join(workspace.checkout.worktree, 'draft.txt'), 'utf8')).toBe('draft.txt');
});

test('notes that cannot be written are still there for the next try', async () => {
  const dir = scratchFolder();
  mkdirSync(join(dir, 'notes.json'));
  const notes = { attempt: 1, base: 'a', finished: { request: 'b', summary: 'Done.' } };

  await expect(writeNotes(dir, notes)).rejects.toThrow();

  expect(await readNotes(dir)).toEqual(notes);
});

test('a conversation gets its checkout although the mirror has a corrupt object', async () => {
  const [repo, home] = [createRepository(join(scratchFolder(), 'repo')), scratchFolder()];
  const { mirror, launcher } = workerAt(home, repo.dir);
  await mirror.update('main');
  expect(await mirror.repair()).toBe(false);
  const blob = repo.git('rev-parse', 'main:readme.txt');
  const file = join(mirror.dir, 'objects', blob.slice(0, 2), blob.slice(2));
  rmSync(file);
  writeFileSync(file, 'nonsense');

  const checkout = createReadOnlyCheckouts(home, mirror, launcher).acquire();
  const worktree = await checkout.open('main', new AbortController().signal);

  expect(readFileSync(join(worktree, 'readme.txt'), 'utf8')).toBe('Sample\n');
});

test("a story that is stopped waits neither for a remote that hangs, nor for another story's turn at it", async () => {
  const remote = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
  onTestFinished(() => void remote.close());
  await once(remote, 'listening');
  const mirror = openMirror(scratchFolder(), `git://127.0.0.1:${(remote.address() as AddressInfo).port}/repo`);
  const stops = [new AbortController(), new AbortController()];
  const [first, second] = stops.map(({ signal }) => mirror.withSignal(signal).update('main'));
  const [socket] = await once(remote, 'connection');

  stops[1].abort();
  await expect(second).rejects.toThrow();
  stops[0].abort();
  await Promise.all([expect(first).rejects.toMatchObject({ aborted: true }), once(socket, 'close')]);
});

test('a worktree whose notes are damaged is kept aside, with its uncommitted work', async () => {
  const { repo, dataDir } = await storyUnderWay();
  writeFileSync(join(dataDir, 'stories/1/notes.json'), '');

  expect(await workerAt(dataDir, repo.dir).workspaces.open(1)).toBeUndefined();

  const [kept] = readdirSync(dataDir).filter((name) => name.startsWith('stories-kept-1-'));
  expect(readFileSync(join(dataDir, kept, 'draft.txt'), 'utf8')).toBe('draft.txt');
});
