import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { appendFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { stringify } from 'smol-toml';
import { onTestFailed, onTestFinished } from 'vitest';
import { checkSandbox } from '../../src/infra/sandbox/status.ts';
import { fetchRedisOnce } from '../support/redis.ts';
import { createRepository, scratchFolder } from '../support/repository.ts';
import { API_TOKEN, cleanEnvironment, endProcessesIn } from '../support/service.ts';
import { mountDisk } from './disk.ts';
import { createMachine } from './machine.ts';
import { startModel } from './model.ts';
import { PLATFORMS, startPlatforms } from './platforms.ts';
import { startRedisProxy } from './redis-proxy.ts';
import { GATE_COMPLAINT, type Story } from './story.ts';
import { until } from './waiting.ts';
import { createWorker } from './worker-machine.ts';

export const CODERS = 3;
export const BY_HAND = 'A commit by hand';

/** It notes each tree that it passes, which is the suite's own record of what was tested. */
const gate = (notes: string) => `#!/bin/sh
sleep 0.4
if grep -rq BROKEN --include='*.txt' .; then echo '${GATE_COMPLAINT}'; exit 1; fi
git rev-parse 'HEAD^{tree}' >> '${notes}/passed'
`;

/** While the file `armed` is there, a git that has just moved the base does not return until `sprung` is removed. */
const gitWithTrap = (realGit: string, trap: string) => `#!/bin/sh
case "$*" in *'update-ref -m gangline: land'*) ;; *) exec '${realGit}' "$@" ;; esac
'${realGit}' "$@" || exit
mv '${trap}/armed' '${trap}/sprung' 2>/dev/null || exit 0
while [ -e '${trap}/sprung' ]; do sleep 0.05; done
`;

async function createRedis(scratch: string, syncsEveryWrite: boolean) {
  const disk = join(scratch, 'redis');
  const [socket, password] = [join(scratch, 'redis.sock'), randomUUID()];
  const [{ path, env }, proxy] = await Promise.all([fetchRedisOnce(), startRedisProxy(socket)]);
  const appendfsync = syncsEveryWrite ? 'always' : 'no';
  const settings = { port: 0, unixsocket: socket, requirepass: password, appendonly: 'yes', appendfsync, save: '' };
  const machine = createMachine({
    ...{ name: 'redis', command: path, env, cwd: disk, logFile: join(scratch, 'redis.log') },
    args: Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]),
    ready: /ready to accept connections/i,
  });
  return { ...machine, disk, proxy, syncsEveryWrite, url: `redis://:${password}@127.0.0.1:${proxy.port}` };
}

function createServe(bundle: string, scratch: string, cwd: string) {
  const env = cleanEnvironment(join(scratch, 'serve'));
  const trap = join(scratch, 'serve', 'bin');
  mkdirSync(trap);
  const realGit = execFileSync('sh', ['-c', 'command -v git'], { encoding: 'utf8' }).trim();
  writeFileSync(join(trap, 'git'), gitWithTrap(realGit, trap), { mode: 0o755 });
  const machine = createMachine({
    ...{ name: 'serve', command: process.execPath, args: [bundle, 'serve', '--no-worker'], cwd },
    env: { ...env, PATH: trap + delimiter + env.PATH },
    ready: /serving .* at (http:[/\d.]+:\d+)\./,
    logFile: join(scratch, 'serve.log'),
  });
  return { ...machine, trap, disk: env.GANGLINE_DATA_DIR, url: () => machine.greeting()?.[1] };
}

/** Copies the logs out of the scratch folder before it goes, and names the copy if the test fails. */
function keepLogs(scratch: string) {
  let logs: [string, Buffer][] = [];
  onTestFinished(() => {
    const names = readdirSync(scratch).filter((name) => name.endsWith('.log'));
    logs = names.map((name) => [name, readFileSync(join(scratch, name))]);
  });
  onTestFailed(() => {
    const kept = mkdtempSync(join(tmpdir(), 'gangline-chaos-logs-'));
    for (const [name, content] of logs) writeFileSync(join(kept, name), content);
    console.error(`The logs are in ${kept}`);
  });
}

export type World = Awaited<ReturnType<typeof startWorld>>;

/** `serve`, two workers, Redis and a repository, each with a disk of its own; and doubles of the model and of chat. */
export async function startWorld(bundle: string, seed: number) {
  const scratch = scratchFolder();
  keepLogs(scratch);
  const notes = join(scratch, 'notes');
  mkdirSync(notes);
  const project = { max_coders: CODERS, max_retries: 1, protected_paths: ['guarded/**'], sandbox_paths: [notes] };
  const { isOn: isSandboxed } = await checkSandbox(
    process.env.GANGLINE_TEST_SANDBOX ? 'required' : 'auto',
    process.env,
  );
  const sandbox = isSandboxed ? 'required' : 'off';
  const repositoryDisk = join(scratch, 'code');
  const isMounted = mountDisk(repositoryDisk);
  const repo = createRepository(join(repositoryDisk, 'repo'), {
    'script/test': gate(notes),
    '.gangline/.gitignore': 'bot.toml\nwork/\n',
    '.gangline/project.toml': stringify({ base_branch: 'main', sandbox, ...project }),
  });

  const stories: Story[] = [];
  const byHand: string[] = [];
  // The two settings meet a full disk in different ways.
  const [model, redis] = await Promise.all([startModel(stories), createRedis(scratch, seed % 2 === 1)]);
  const serve = createServe(bundle, scratch, repo.dir);
  const platforms = await startPlatforms(serve.url);
  const sections = Object.fromEntries(PLATFORMS.map((name) => [name, platforms[name].config]));
  const server = { port: 0, api_token: API_TOKEN };
  const account = [{ name: 'unused', api_key: 'made-up-key', base_url: model.url }];
  repo.write('.gangline/bot.toml', stringify({ redis_url: redis.url, server, account, ...sections }));
  const setup = { bundle, scratch, redisUrl: redis.url, repository: repo.dir, modelUrl: model.url };
  const workers = ['north', 'south'].map((name) => createWorker(name, setup));

  const machines = [redis, serve, ...workers];
  const canFillDisks = isMounted && machines.map(({ disk }) => mountDisk(disk)).every(Boolean);
  onTestFinished(async () => {
    await Promise.all(machines.map((machine) => machine.retire()));
    await endProcessesIn(scratch);
  });
  await redis.start();
  await Promise.all(machines.map((machine) => machine.start()));
  // At its first start, Matrix obeys nothing that was said before it connected.
  const isReady = async () => (await fetch(`${serve.url()}/readyz`)).ok;
  if (!(await until(isReady, 60_000))) throw new Error('serve did not become ready');

  const note = (text: string) => appendFileSync(join(scratch, 'chaos.log'), `${new Date().toISOString()} ${text}\n`);
  return {
    scratch,
    notes,
    repo,
    repositoryDisk,
    isSandboxed,
    byHand,
    stories,
    model,
    redis,
    serve,
    workers,
    machines,
    platforms,
    canFillDisks,
    note,
  };
}
