import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { silentLogger } from '../../../src/infra/log.ts';
import { createLauncher } from '../../../src/infra/process/launcher.ts';
import { LOG_LIMIT_BYTES } from '../../../src/infra/process/log-file.ts';
import { listFromPs } from '../../../src/infra/process/process-table.ts';
import { isAlive, pidsIn, scratchFolder } from './support.ts';

function setUp(env = {}, cwd = scratchFolder()) {
  const launcher = createLauncher({ dataDir: cwd, env: { PATH: process.env.PATH, ...env }, log: silentLogger });
  const shell = (script: string) => ({ command: 'sh', args: ['-c', script], cwd, timeoutMs: 60_000 });
  const node = (script: string) => ({ command: process.execPath, args: ['-e', script], cwd, timeoutMs: 60_000 });
  const linesOf = async (request) => {
    const lines: string[] = [];
    return { ...(await launcher.runInTerminal({ ...request, onLine: (line) => lines.push(line) })), lines };
  };
  return { launcher, cwd, shell, node, linesOf, pids: join(cwd, 'pids') };
}

/** Leaves three orphans holding its output: a plain one, one with no environment, and one in a session of its own. */
const LEAVE_ORPHANS = `
  (nohup sleep 300 2>&1 & echo $! >> pids)
  (nohup env -i sleep 300 2>&1 & echo $! >> pids)
  node -e "const c = require('child_process').spawn('sleep', ['300'], { detached: true, stdio: 'inherit' });
    c.unref(); fs.appendFileSync('pids', c.pid + '\\n')"`;

describe.each(['run', 'runInTerminal'] as const)('%s', (method) => {
  const start = (launcher, request) => launcher[method]({ ...request, onLine() {} });

  test('passes on only allowed variables', async () => {
    const secrets = ['SLACK_BOT_TOKEN', 'SSH_AUTH_SOCK', 'npm_config_prefix', 'ANTHROPIC_API_KEY', 'CLAUDE_CONFIG_DIR'];
    const { launcher, shell, cwd } = setUp({
      ...Object.fromEntries(secrets.map((name) => [name, 'private'])),
      LC_TIME: 'C',
      CARGO_HOME: '/cargo',
      ASKED_FOR: 'yes',
    });
    await start(launcher, { ...shell('env > seen'), passEnv: ['ASKED_FOR', 'UNSET'], env: { ADDED: 'too' } });
    const seen = readFileSync(join(cwd, 'seen'), 'utf8');
    expect(seen.split('\n')).toEqual(
      expect.arrayContaining(['LC_TIME=C', 'CARGO_HOME=/cargo', 'ASKED_FOR=yes', 'ADDED=too']),
    );
    expect(seen).not.toMatch(/=private|UNSET/);
  });

  test.each([
    ['exit 7', { code: 7, signal: null }],
    ['kill -9 $$', { code: null, signal: 'SIGKILL' }],
    ['kill -9 0', { code: null, signal: 'SIGKILL' }],
  ])('leaves no descendant after `%s`', async (ending, exit) => {
    const { launcher, shell, pids } = setUp();
    expect(await start(launcher, shell(`${LEAVE_ORPHANS}\n${ending}`))).toMatchObject(exit);
    expect((await pidsIn(pids, 3)).filter(isAlive)).toEqual([]);
  });

  test('an abort sends SIGTERM, then SIGKILL to what ignores it', async () => {
    const { launcher, shell, pids, cwd } = setUp();
    const stopper = new AbortController();
    const stubborn = `${LEAVE_ORPHANS}\ntrap 'echo > warned' TERM; echo $$ >> pids; while :; do sleep 1; done`;
    const running = start(launcher, { ...shell(stubborn), signal: stopper.signal });
    const processes = await pidsIn(pids, 4);
    expect(processes.filter(isAlive)).toEqual(processes);
    stopper.abort();
    expect(await running).toMatchObject({ code: null, signal: 'SIGKILL' });
    expect(statSync(join(cwd, 'warned')).isFile()).toBe(true);
    expect(processes.filter(isAlive)).toEqual([]);
  });

  test('starts nothing once aborted', async () => {
    const { launcher, shell, cwd } = setUp();
    expect(await start(launcher, { ...shell('echo > ran'), signal: AbortSignal.abort() })).toMatchObject({
      code: null,
    });
    expect(() => statSync(join(cwd, 'ran'))).toThrow('ENOENT');
  });

  test('rejects with the reason that a command cannot start', async () => {
    const { launcher, cwd, shell } = setUp();
    writeFileSync(join(cwd, 'plain'), 'echo hi', { mode: 0o644 });
    await expect(start(launcher, { command: 'no-such', args: [], cwd })).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(start(launcher, { command: './plain', args: [], cwd })).rejects.toMatchObject({ code: 'EACCES' });
    await expect(start(launcher, { ...shell('true'), cwd: join(cwd, 'gone') })).rejects.toMatchObject({
      code: 'ENOENT',
      message: expect.stringContaining('gone'),
    });
  });
});

describe('run', () => {
  test('feeds input, keeps stdout as it is, and strips colour from the output', async () => {
    const { launcher, shell } = setUp();
    const input = '\x1b[31mred\x1b[0m\0é';
    const result = await launcher.run({ ...shell('cat; echo oops >&2'), input, captureStdout: true });
    expect(result).toMatchObject({ code: 0, timedOut: false, stdout: input });
    expect(result.output.replace('oops\n', '')).toBe('red\0é');
    expect(result.output).toContain('oops');
  });

  test('a program may ignore its input', async () => {
    const { launcher, shell } = setUp();
    expect((await launcher.run({ ...shell('true'), input: 'x'.repeat(4_000_000) })).code).toBe(0);
  });

  test('a timeout ends the process and its children', async () => {
    const { launcher, shell } = setUp();
    const result = await launcher.run({ ...shell('sleep 300 & sleep 300'), timeoutMs: 100 });
    expect(result).toMatchObject({ timedOut: true, code: null, signal: 'SIGTERM' });
  });

  test('of a flood, keeps the end in memory, and the start and the end in the log', async () => {
    const { launcher, shell, cwd } = setUp();
    const logFile = join(cwd, 'logs', 'gate.log');
    const { output } = await launcher.run({ ...shell('echo first; yes | head -c 200000000; echo last'), logFile });
    expect(output).toHaveLength(64 * 1024);
    expect(output.slice(-7)).toBe('y\nlast\n');
    const log = readFileSync(logFile, 'utf8');
    expect([log.slice(0, 6), log.slice(-5), log.includes('bytes left out')]).toEqual(['first\n', 'last\n', true]);
    expect(log.length).toBeLessThan(LOG_LIMIT_BYTES + 100_000);
    expect(statSync(logFile).mode & 0o777).toBe(0o600);
  });

  test('refuses to hand over a cut answer', async () => {
    const { launcher, shell } = setUp();
    await expect(launcher.run({ ...shell('yes'), captureStdout: true })).rejects.toThrow('more than 64 MB');
  });

  test('a log that cannot be written does not stop the work', async () => {
    const { launcher, shell, cwd } = setUp();
    expect(await launcher.run({ ...shell('echo hi'), logFile: cwd })).toMatchObject({ code: 0, output: 'hi\n' });
  });

  test('returns even if an untraceable process keeps the pipe open', async () => {
    const { launcher, node } = setUp();
    const { output } = await launcher.run(
      node(`const c = require('child_process').spawn('/bin/sleep', ['300'], { detached: true, stdio: 'inherit', env: {} });
        c.unref(); console.log(c.pid)`),
    );
    expect(output).toMatch(/^\d+\n$/);
    process.kill(Number(output));
  });
});

describe('runInTerminal', () => {
  test('gives a terminal for output, a file for input, and exactly the lines printed', async () => {
    const { shell, linesOf, cwd } = setUp();
    const stdinFile = join(cwd, 'an $odd name');
    writeFileSync(stdinFile, 'one\r\n\ntwo\n');
    const { lines } = await linesOf({ ...shell('test -t 1 && cat; echo err >&2; printf unfinished'), stdinFile });
    expect(lines).toEqual(['one', '', 'two', 'err', 'unfinished']);
    expect((await linesOf(shell('echo only'))).lines).toEqual(['only']);
  });

  test('a slow reader still gets the last line', async () => {
    const { launcher, shell } = setUp();
    const lines: string[] = [];
    await launcher.runInTerminal({
      ...shell('for i in 1 2 3 4 5 6; do printf "%03000d\\n" $i; done; echo last'),
      onLine(line) {
        lines.push(line);
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 120);
      },
    });
    expect(lines.slice(5)).toEqual(['6'.padStart(3000, '0'), 'last']);
  });

  test('a line of megabytes arrives whole, with no character split', async () => {
    const { node, linesOf } = setUp();
    const { lines } = await linesOf(node(`console.log('é€😀'.repeat(400000))`));
    expect(lines.map((line) => line === 'é€😀'.repeat(400_000))).toEqual([true]);
  });

  test('an error in the reader ends the process and is passed on', async () => {
    const { launcher, shell } = setUp();
    let pid = 0;
    const onLine = (line: string) => {
      pid = Number(line);
      throw new Error('reader broke');
    };
    await expect(launcher.runInTerminal({ ...shell('echo $$; sleep 300'), onLine })).rejects.toThrow('reader broke');
    expect(isAlive(pid)).toBe(false);
  });
});

test("endLeftovers ends an earlier launcher's processes, but not its own or another folder's", async () => {
  const earlier = setUp();
  const current = setUp({}, earlier.cwd);
  const stopper = new AbortController();
  const runs = [earlier, current, setUp()].map(({ launcher, shell }, index) =>
    launcher.run({ ...shell(`echo $$ > ${earlier.pids}${index}; exec sleep 300`), signal: stopper.signal }),
  );
  const pids = (await Promise.all(runs.map((_, index) => pidsIn(earlier.pids + index)))).flat();
  await current.launcher.endLeftovers();
  const alive = pids.map(isAlive);
  stopper.abort();
  expect((await Promise.all(runs))[0].signal).toBe('SIGTERM');
  expect(alive).toEqual([false, true, true]);
});

test('`ps` shows the parent, group and environment that /proc would', async () => {
  const { launcher, shell, pids } = setUp();
  const stopper = new AbortController();
  const running = launcher.run({ ...shell('echo $$ > pids; sleep 300'), env: { SEEN: 'yes' }, signal: stopper.signal });
  const [pid] = await pidsIn(pids);
  const entry = (await listFromPs()).find((candidate) => candidate.pid === pid);
  stopper.abort();
  await running;
  expect(entry).toEqual({ pid, parent: process.pid, group: pid, environment: expect.stringContaining('SEEN=yes') });
});
