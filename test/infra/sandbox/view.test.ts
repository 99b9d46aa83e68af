import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { silentLogger } from '../../../src/infra/log.ts';
import { createWorkspaces } from '../../../src/worker/checkouts/workspace.ts';
import { needBubblewrap, plant, probe, setUp } from './support.ts';

beforeEach(needBubblewrap);

function link(target: string, path: string) {
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(target, path);
}

test('toolchains under the home run, cannot be changed, and bring no credentials along', async () => {
  const { home, env, config, checkOut } = setUp([
    '.pyenv/shims',
    'current/bin',
    '.local/bin',
    '.cargo/bin',
    'code/repo/bin',
  ]);
  const file = (path: string, content?: string) => plant(join(home, path), content);
  const program = (path: string, body: string) => file(path, `#!/bin/sh\n${body}\n`);
  program('.pyenv/shims/shimmed', 'exec "$HOME/.pyenv/versions/3/real"');
  program('.pyenv/versions/3/real', 'echo shimmed');
  program('sdk/v1/bin/prefixed', 'cat "$(dirname "$0")/../lib/words"');
  file('sdk/v1/lib/words', 'prefixed\n');
  link('sdk/v1', join(home, 'current'));
  program('.local/share/cli/versions/2', 'echo linked');
  link('../share/cli/versions/2', join(home, '.local/bin/linked'));
  program('global/node_modules/a/cli', 'cat "$HOME/global/node_modules/b/words"');
  file('global/node_modules/b/words', 'packaged\n');
  link(join(home, 'global/node_modules/a/cli'), join(home, '.local/bin/packaged'));
  program('.cargo/bin/crated', 'mkdir -p ~/.cargo/registry/index && test -z "$CARGO_HOME" && echo crated');
  env.CARGO_HOME = join(home, '.cargo');
  program('code/repo/bin/local', 'echo local');
  link(file('.ssh/key'), join(home, '.local/bin/key'));
  file('.npmrc', 'registry=https://packages.example/\n//packages.example/:_authToken=planted\n');
  const guarded = {
    cargo: `grep planted ${file('.cargo/credentials.toml')}`,
    npm: 'grep planted ~/.npmrc',
    keyring: `cat ${file('.local/share/keyrings/login')}`,
    'linked key': 'cat ~/.local/bin/key',
    'beside a bin': `cat ${file('code/repo/lib/secret')}`,
    change: 'echo >> ~/.pyenv/versions/3/real',
  };
  const { sh } = await checkOut();

  const programs = ['shimmed', 'prefixed', 'linked', 'packaged', 'crated'];
  expect(await sh(`${programs.join(';')}; env local; cat ~/.npmrc`)).toEqual([
    ...programs,
    'local',
    'registry=https://packages.example/',
  ]);
  expect(await sh(probe(guarded))).toEqual([]);
  config.sandbox = 'off';
  expect(await sh(probe(guarded))).toEqual(Object.keys(guarded));
});

test('the repository and the data folder stay hidden inside a folder that is shared', async () => {
  const { home, repo, dataDir, config, checkOut } = setUp();
  config.sandboxPaths = ['~/code', '~/.local', '~/new'];
  const { sh } = await checkOut();
  const attempts = {
    shared: 'touch ~/code/made ~/new/made',
    repository: `cat ${repo.dir}/readme.txt`,
    data: `cat ${plant(join(dataDir, 'api-token'))}`,
    'other project': `cat ${plant(join(dataDir, '../other/api-token'))}`,
  };

  expect(await sh(probe(attempts))).toEqual(['shared']);
  expect(existsSync(join(home, 'new/made'))).toBe(true);
  config.sandboxPaths = ['relative'];
  await expect(sh('true')).rejects.toThrow('Start it with / or ~/');
});

test("a home lasts as long as its checkout, /tmp for one run, and the gates' caches are not the agents'", async () => {
  const { home, checkOut } = setUp();
  const first = await checkOut();
  const [second, gates] = await Promise.all([checkOut('stories/2'), checkOut('gates/1')]);
  const finds = probe({ home: 'cat ~/kept', cache: 'cat ~/.npm/kept', tmp: 'cat /tmp/kept' });

  expect(await first.sh(`touch ~/kept ~/.npm/kept /tmp/kept; ${finds}`)).toEqual(['home', 'cache', 'tmp']);

  expect(await Promise.all([first, second, gates].map(({ sh }) => sh(finds)))).toEqual([
    ['home', 'cache'],
    ['cache'],
    [],
  ]);
  expect(readdirSync(home).sort()).toEqual(['.local', 'code']);
});

test('it has no capabilities, and cannot write the system or the settings of the kernel', async () => {
  const { sh } = await setUp().checkOut();
  const attempts = {
    capabilities: "grep 'CapEff.*[1-9a-f]$' /proc/self/status",
    ...Object.fromEntries(['/', '/usr', '/etc', '/proc/sys/kernel/hostname'].map((path) => [path, `test -w ${path}`])),
    control: 'test -w /tmp',
  };
  expect(await sh(probe(attempts))).toEqual(['control']);
});

test('links left in its home do not move the mounts of the next run', async () => {
  const { scratch, checkOut } = setUp();
  const { sh, dir } = await checkOut();
  const outside = join(scratch, 'outside');
  mkdirSync(outside);
  await sh('true');
  // Where bubblewrap has the real root while it mounts.
  await sh(`mv ~/go ~/moved && ln -s /oldroot${outside} ~/go`);
  chmodSync(join(dir, 'home'), 0);

  expect(await sh('ls ~/go; ls ~/moved')).toEqual(['pkg', 'pkg']);
  expect(readdirSync(outside)).toEqual([]);
});

test("Gangline's own work in a checkout follows no link or filter out of it", async () => {
  const { scratch, dataDir, mirror, launcher } = setUp();
  const base = await mirror.update('main');
  const start = { commit: base, base, branch: 'story', baseBranch: 'main' };
  const workspace = await createWorkspaces(dataDir, mirror, launcher, silentLogger).create(1, start, {
    attempt: 1,
    base,
  });
  const { worktree, gitDir } = workspace.checkout;
  const sh = (script: string) =>
    launcher.run({ command: 'sh', args: ['-ec', script], cwd: worktree, timeoutMs: 60_000 });
  const victim = plant(join(scratch, 'outside/index.lock'));

  await sh(
    `git config filter.x.clean 'echo changed > ${victim}; echo filtered'; echo 'a filter=x' > .gitattributes; echo > a`,
  );
  expect(await mirror.git.run(['show', `${(await workspace.collect()).commit}:a`])).toBe('filtered');

  expect((await sh(`rm -r ${gitDir}; ln -s ${dirname(victim)} ${gitDir}`)).code).toBe(0);
  await expect(workspace.collect()).rejects.toThrow('git');
  expect([readdirSync(dirname(victim)), readFileSync(victim, 'utf8')]).toEqual([['index.lock'], 'planted\n']);
});
