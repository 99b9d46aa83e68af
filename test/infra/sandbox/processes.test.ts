import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { processesIn } from '../../support/service.ts';
import { needBubblewrap, plant, setUp } from './support.ts';

beforeEach(needBubblewrap);

const appears = (dir: string, name: string) => expect.poll(() => existsSync(join(dir, name))).toBe(true);

describe.each(['run', 'runInTerminal'] as const)('%s', (method) => {
  async function prepare() {
    const { launcher, checkOut } = setUp();
    const checkout = await checkOut();
    const start = (script: string, changes = {}) =>
      launcher[method]({ ...checkout.request(script), onLine() {}, ...changes });
    return { ...checkout, start };
  }

  test('tells an exit from a kill and from a failure to start, and leaves not even a disguised orphan', async () => {
    const { start, dir, worktree } = await prepare();
    plant(join(worktree, 'plain'));
    const orphan =
      '(setsid env -i sh -c "trap : TERM; touch up; while :; do sleep 1; done" &); until [ -e up ]; do sleep 0.02; done';

    expect(await start(`${orphan}; exit 7`)).toMatchObject({ code: 7, signal: null });
    expect(processesIn(dir)).toEqual([]);
    expect(await start('kill -9 $$')).toMatchObject({ code: null, signal: 'SIGKILL' });
    await expect(start('', { command: 'no-such' })).rejects.toMatchObject({ code: 'ENOENT', path: 'no-such' });
    await expect(start('', { command: './plain' })).rejects.toMatchObject({ code: 'EACCES' });
  });

  test('an abort gives the command SIGTERM, and time to act on it', async () => {
    const { start, dir, worktree } = await prepare();
    const stopper = new AbortController();
    const running = start(`trap 'sleep 0.2; exit 5' TERM; touch up; while :; do sleep 1; done`, {
      signal: stopper.signal,
    });
    await appears(worktree, 'up');

    stopper.abort();

    expect(await running).toMatchObject({ code: 5 });
    expect(processesIn(dir)).toEqual([]);
  });
});

test('a script that signals its own group keeps its exit code', async () => {
  const { launcher, checkOut } = setUp();
  const { request } = await checkOut();
  expect(await launcher.run(request("trap '' TERM; kill 0; sleep 0.1; exit 3"))).toMatchObject({ code: 3 });
});

test("another agent's terminal is not inherited", async () => {
  const { launcher, config, checkOut } = setUp();
  const [agent, other] = [await checkOut(), await checkOut('stories/2')];
  const stopper = new AbortController();
  const running = launcher.runInTerminal({
    ...agent.request('touch up; sleep 300'),
    onLine() {},
    signal: stopper.signal,
  });
  await appears(agent.worktree, 'up');
  // Not the shell's own list, which changes while it sets up the pipe.
  const count = 'ls -l /proc/self/fd/ | grep -c ptmx';

  const inTerminal: string[] = [];
  await launcher.runInTerminal({ ...other.request(count), onLine: (line) => inTerminal.push(line) });
  const piped = await other.sh(count);
  config.sandbox = 'off';
  const unguarded = await other.sh(count);
  stopper.abort();
  await running;

  expect({ inTerminal, piped, unguarded }).toEqual({ inTerminal: ['0'], piped: ['0'], unguarded: ['1'] });
});

test('an internal command is bounded in time and output, and takes what it started along', async () => {
  const { launcher, checkOut } = setUp();
  const { request, dir } = await checkOut();
  const runInternal = (script: string, more = {}) =>
    launcher.run({ ...request(script), isInternal: true, captureStdout: true, ...more });

  expect(await runInternal('cat; echo said >&2; exit 3', { input: 'given\n' })).toMatchObject({
    ...{ code: 3, timedOut: false },
    ...{ stdout: 'given\n', output: 'given\nsaid\n' },
  });
  expect(await runInternal('setsid sleep 600 & sleep 600', { timeoutMs: 1000 })).toMatchObject({
    code: null,
    timedOut: true,
  });
  await expect(runInternal('yes')).rejects.toThrow('more than 64 MB');
  await expect.poll(() => processesIn(dir)).toEqual([]);
});

test("a checkout's git keeps bytes that are not UTF-8, and is ended by an abort", async () => {
  const { git, sh, dir, worktree } = await setUp().checkOut();
  await sh(`echo > "$(printf 'caf\\351')"`);

  await git.run(['update-index', '--add', '-z', '--stdin'], { input: await git.run(['ls-files', '-z', '--others']) });
  expect(await git.run(['diff-index', '--cached', '--name-only', 'HEAD'])).toBe('"caf\\351"');

  await sh(`git config filter.slow.clean 'touch up; sleep 600'; echo 'a filter=slow' > .gitattributes; echo > a`);
  const stopper = new AbortController();
  const running = git.withSignal(stopper.signal).tryRun(['add', 'a']);
  await appears(worktree, 'up');
  stopper.abort();
  await expect(running).rejects.toMatchObject({ aborted: true });
  expect(processesIn(dir)).toEqual([]);
});
