import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openGit } from '../../../src/infra/git/git.ts';
import { createRepository, scratchFolder } from '../../support/repository.ts';
import { isAlive, pidsIn } from '../process/support.ts';

/** A command that never ends, nor does the child that it leaves in a session of its own. */
function hanging() {
  const pids = join(scratchFolder(), 'pids');
  const detach = `require("child_process").spawn("sleep", ["600"], { detached: true, stdio: "inherit" }).pid`;
  const command = `echo $$ >>${pids}; '${process.execPath}' -p '${detach}' >>${pids}; sleep 600`;
  return { command, started: () => pidsIn(pids, 2) };
}

function withHangingFilter() {
  const repo = createRepository(scratchFolder(), { '.gitattributes': '*.txt filter=slow\n', 'a.txt': 'a\n' });
  const { command, started } = hanging();
  repo.write('a.txt', 'edited\n');
  repo.git('config', 'filter.slow.smudge', command);
  return { repo, started, git: openGit(repo.dir) };
}

describe('a git that hangs', () => {
  test('is ended by an abort, with its filter, and leaves no lock', async () => {
    const { repo, started, git } = withHangingFilter();
    const stop = new AbortController();
    const running = git.withSignal(stop.signal).at(repo.dir).tryRun(['checkout', 'HEAD', '--', 'a.txt']);
    const pids = await started();
    expect(repo.has('.git/index.lock')).toBe(true);

    stop.abort();

    await expect(running).rejects.toMatchObject({ message: 'git checkout was stopped', code: null, aborted: true });
    expect(pids.filter(isAlive)).toEqual([]);
    expect(repo.has('.git/index.lock')).toBe(false);
  });

  test('is an error at its time limit, even for tryRun', async () => {
    const { git } = withHangingFilter();

    await expect(
      git.tryRun(['--literal-pathspecs', 'checkout', 'HEAD', '--', 'a.txt'], { timeoutMs: 200 }),
    ).rejects.toMatchObject({ message: 'git checkout did not finish in 0.2 seconds', code: null, timedOut: true });
  });

  test('in a transfer is ended likewise, with what it started', async () => {
    const repo = createRepository(scratchFolder());
    const { command, started } = hanging();
    repo.git('config', 'remote.origin.url', repo.dir);
    repo.git('config', 'remote.origin.uploadpack', `${command} #`);
    const stop = new AbortController();
    const running = openGit(repo.dir).tryRun(['fetch', 'origin'], { signal: stop.signal });
    const pids = await started();

    stop.abort();

    await expect(running).rejects.toMatchObject({ message: 'git fetch was stopped', aborted: true });
    expect(pids.filter(isAlive)).toEqual([]);
    await expect(openGit(repo.dir).tryRun(['fetch', 'origin'], { timeoutMs: 200 })).rejects.toMatchObject({
      timedOut: true,
    });
  });
});

test('nothing starts after an abort', async () => {
  const repo = createRepository(scratchFolder());
  const git = openGit(repo.dir).withSignal(AbortSignal.abort()).withSignal(new AbortController().signal);

  await expect(git.run(['branch', 'new'])).rejects.toMatchObject({ aborted: true });
  await expect(git.run(['fetch', '.', 'main:new'])).rejects.toMatchObject({ aborted: true });
  expect(repo.git('branch', '--list', 'new')).toBe('');
});

test("a failure carries git's code and words", async () => {
  const git = openGit(createRepository(scratchFolder()).dir);

  for (const args of [
    ['cat-file', '-t', 'missing'],
    ['fetch', '.', 'missing'],
  ]) {
    const failure = { code: 128, stderr: expect.stringContaining('missing'), timedOut: false, aborted: false };
    await expect(git.run(args)).rejects.toMatchObject(failure);
  }
});

test('git in a folder that is gone is an error, not an answer', async () => {
  await expect(openGit('/no/such/folder').tryRun(['rev-parse', 'HEAD'])).rejects.toThrow('could not start');
});
