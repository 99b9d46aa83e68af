import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import type { InitContext } from '../../../cli/init/context.ts';
import { detect } from '../../../cli/init/detect.ts';
import { draftOf } from '../../../cli/init/draft.ts';
import type { InitFlags } from '../../../cli/init/flags.ts';
import { init } from '../../../cli/init/init.ts';
import { draftBot } from '../../../cli/init/platform-settings.ts';
import { repositoryFilesAt } from '../../../cli/init/toolchain.ts';
import { loadBotConfig } from '../../../config/bot.ts';
import { locateProject } from '../../../config/location.ts';
import { loadProjectConfig } from '../../../config/project.ts';
import { openGit } from '../../../src/infra/git/git.ts';
import { PLATFORMS } from '../../../transports/index.ts';
import { slack } from '../../../transports/slack/platform.ts';
import { refusalOf, scratchFolder } from '../../config/scratch-project.ts';
import { pathWithoutAgents } from '../support.ts';

function repository(files: Record<string, string> = {}) {
  const root = scratchFolder(files);
  const env = { PATH: process.env.PATH, HOME: scratchFolder() };
  const run = (command: string, ...args: string[]) =>
    execFileSync(command, args, { cwd: root, env, encoding: 'utf8', stdio: 'pipe' });
  const git = (...args: string[]) =>
    run('git', '-c', 'user.name=Test', '-c', 'user.email=test@example.invalid', ...args);
  git('init', '-b', 'trunk');
  git('add', '.');
  git('commit', '--allow-empty', '-m', 'Start');
  return {
    root,
    run,
    git,
    async init(flags: InitFlags = {}, dir = root) {
      const print = vi.spyOn(console, 'log').mockReset().mockReturnValue();
      onTestFinished(() => print.mockRestore());
      const given = { HOME: env.HOME, PATH: pathWithoutAgents(scratchFolder()) };
      expect(await init(dir, { yes: true, skipGates: true, ...flags }, given)).toBe(0);
      return print.mock.calls.join('\n');
    },
    config: async () => loadProjectConfig(await locateProject(root), { baseBranch: undefined }),
  };
}

const manifest = (test: string, more = {}) => JSON.stringify({ scripts: { test }, ...more });
const APP = { 'package.json': manifest('vitest', { dependencies: { a: '1' } }), '.gitignore': 'node_modules/\n' };

test('creates a project that loads, with its secrets private and ignored', async () => {
  const repo = repository({ 'src/a.txt': '' });
  const output = await repo.init({}, join(repo.root, 'src'));
  expect(output).toContain('every story waits for your approval');
  expect(output).toContain(`Next: gangline serve ${repo.root}`);
  expect(await repo.config()).toMatchObject({ baseBranch: 'trunk', gates: [], components: [] });
  expect(readdirSync(join(repo.root, '.gangline/work'))).toHaveLength(6);
  expect(statSync(join(repo.root, '.gangline/bot.toml')).mode & 0o777).toBe(0o600);
  expect(output).toContain('claude is not on PATH. Get it with: npm install');
  expect(repo.git('ls-files', '--others', '--exclude-standard').trim().split('\n')).toEqual(
    ['.gitignore', 'project.toml', 'schemas/bot.schema.json', 'schemas/project.schema.json'].map(
      (name) => `.gangline/${name}`,
    ),
  );
  for (const name of ['project', 'bot']) {
    const [, schema = ''] =
      readFileSync(join(repo.root, `.gangline/${name}.toml`), 'utf8').match(/^#:schema (.*)/) ?? [];
    expect(JSON.parse(readFileSync(join(repo.root, '.gangline', schema), 'utf8'))).toEqual(
      JSON.parse(readFileSync(`schemas/${name}.schema.json`, 'utf8')),
    );
  }
});

test('the commented examples load once switched on', async () => {
  const repo = repository();
  await repo.init();
  for (const file of ['bot.toml', 'project.toml'].map((name) => join(repo.root, '.gangline', name))) {
    writeFileSync(file, readFileSync(file, 'utf8').replace(/^# (?=\[|\w+ = )/gm, ''));
  }
  const env = { ANTHROPIC_API_KEY: 'c' };
  expect(await loadBotConfig(await locateProject(repo.root), PLATFORMS, env)).toMatchObject({
    accounts: [{ apiKey: 'c' }],
  });
  expect((await repo.config()).gates).toEqual(['script/test']);
});

test.each<[string, Record<string, string>, string[], string[]]>([
  ['npm', { ...APP, 'package-lock.json': '{}' }, ['npm ci'], ['npm test']],
  ['npm without a lock file', APP, ['npm install --no-package-lock'], ['npm test']],
  ["npm's placeholder", { 'package.json': manifest('echo "Error: no test specified" && exit 1') }, [], []],
  ['pnpm', { ...APP, 'pnpm-lock.yaml': '' }, ['pnpm install --frozen-lockfile'], ['pnpm test']],
  ['yarn', { ...APP, 'yarn.lock': '__metadata:' }, ['yarn install --immutable'], ['yarn test']],
  ['script/test', { ...APP, 'script/test': '' }, ['npm install --no-package-lock'], ['script/test']],
  ['Cargo and Go', { 'Cargo.toml': '', 'go.mod': '' }, ['go mod download'], ['cargo test', 'go test ./...']],
  [
    'uv',
    { 'pyproject.toml': '[tool.pytest]', 'uv.lock': '' },
    ['uv sync --frozen'],
    ['uv run --frozen python -m pytest'],
  ],
  [
    'a Cargo workspace',
    { 'Cargo.toml': '[workspace]', 'Cargo.lock': '' },
    ['cargo fetch --locked'],
    ['cargo test --workspace'],
  ],
  [
    'unittest',
    { 'pyproject.toml': '[project]', 'tests/test_a.py': 'class A(unittest.TestCase):' },
    [],
    ['python3 -B -m unittest discover -s tests'],
  ],
  ['Python without tests', { 'setup.cfg': '' }, [], []],
  [
    'a Python package with plain test functions',
    {
      'pyproject.toml': '[project.optional-dependencies]\ndev = ["a"]\n[dependency-groups]\ntest = ["b>=1"]',
      'tests/test_a.py': 'def test_a():',
      '.gitignore': '.venv\n*.pyc',
    },
    ['python3 -m venv .venv', ".venv/bin/pip install -e '.[dev]' 'b>=1' pytest"],
    ['.venv/bin/python -m pytest'],
  ],
  ['Make with a shared rule', { GNUmakefile: 'test := 1\nall check: a' }, [], ['make check']],
  [
    'pip',
    { 'requirements.txt': 'pytest', '.gitignore': '.venv' },
    ['python3 -m venv .venv', '.venv/bin/pip install -r requirements.txt pytest'],
    ['.venv/bin/python -B -m pytest'],
  ],
  [
    'a package.json with keys of the wrong type',
    { 'package.json': '{"scripts":{"test":"true"},"dependencies":"none","packageManager":9,"workspaces":null}' },
    [],
    ['npm test'],
  ],
  ['Make', { Makefile: 'all:\ntest: all\n', 'package.json': 'not JSON' }, [], ['make test']],
])('detects %s', async (_, files, setup, gates) => {
  const repo = repository(files);
  const found = await detect(repositoryFilesAt(repo.root, openGit(repo.root)));
  expect(found.gates).toEqual(gates);
  expect(found.toolchains.flatMap((toolchain) => toolchain.setup)).toEqual(setup);
});

test('setup leaves nothing for git to pick up, even with no .gitignore', async () => {
  const repo = repository({
    'package.json': manifest('true', { dependencies: { local: 'file:local' } }),
    'local/package.json': '{"name":"local","version":"1.0.0"}',
    '.npmrc': 'offline=true\naudit=false\nupdate-notifier=false\n',
  });
  await repo.init();
  for (const command of (await repo.config()).components.flatMap(({ setup }) => setup)) repo.run('sh', '-c', command);
  expect(existsSync(join(repo.root, 'node_modules/local'))).toBe(true);
  expect(repo.git('status', '--short')).toBe('?? .gangline/\n');
});

test('a repeat keeps every edit and restores what is missing', async () => {
  const repo = repository();
  await repo.init();
  const files = ['project.toml', 'bot.toml', '.gitignore'].map((name) => join(repo.root, '.gangline', name));
  for (const file of files) writeFileSync(file, '# mine\n');
  rmSync(join(repo.root, '.gangline/work/3_qa'), { recursive: true });
  await repo.init();
  expect(files.map((file) => readFileSync(file, 'utf8'))).toEqual(['# mine\n', '# mine\n', '# mine\n']);
  expect(existsSync(join(repo.root, '.gangline/work/3_qa'))).toBe(true);
});

test("a new bot.toml is ignored even under the person's own .gitignore", async () => {
  const repo = repository({ '.gangline/.gitignore': 'notes' });
  await repo.init();
  expect(repo.git('check-ignore', '.gangline/bot.toml', '.gangline/notes')).toBe(
    '.gangline/bot.toml\n.gangline/notes\n',
  );
});

test.each([
  ['tracked', 'bot.toml\n', 'git rm --cached'],
  ['let in again', 'bot.toml\n!*.toml\n', 'last line'],
  ['ignored in UTF-16', Buffer.from('\ufeffbot.toml\n', 'utf16le'), 'UTF-8'],
])('a bot.toml that is %s takes a reference, but no secret', async (how, ignored, fix) => {
  const repo = repository({ '.gangline/project.toml': '', ...(how === 'tracked' && { '.gangline/bot.toml': '' }) });
  const file = join(repo.root, '.gangline/bot.toml');
  writeFileSync(file, '');
  writeFileSync(join(repo.root, '.gangline/.gitignore'), ignored);
  const step = {
    location: await locateProject(repo.root),
    platforms: [slack],
    host: { env: { TOKEN: 'xoxb-made-up' } } as object,
  } as InitContext;
  const save = async (bot_token: string) =>
    (await draftBot(step, slack, { bot_token, signing_secret: 'env:TOKEN' })).save();
  expect(await refusalOf(save('xoxb-made-up'))).toContain(fix);
  expect(readFileSync(file, 'utf8')).toBe('');
  await save('env:TOKEN');
  expect(readFileSync(file, 'utf8')).toContain('bot_token = "env:TOKEN"');
});

test('saving keeps an edit that was made meanwhile, and the files beside it', async () => {
  const folder = scratchFolder({ 'bot.toml': '', 'bot.toml.new': 'mine' });
  const draft = await draftOf(join(folder, 'bot.toml'), [['server', 'port', 1]]);
  writeFileSync(join(folder, 'bot.toml'), '# meanwhile\n');
  await draft.save();
  const texts = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
  expect(texts).toEqual(['# meanwhile\n\n[server]\nport = 1\n', 'mine']);
});

test('the schemas and .gitignore are not written through a symbolic link', async () => {
  const [repo, outside] = [repository({ '.gangline/schemas/notes': '' }), scratchFolder({ kept: 'mine' })];
  const inside = (name: string) => join(repo.root, '.gangline', name);
  for (const name of ['.gitignore', 'schemas/bot.schema.json']) symlinkSync(join(outside, 'kept'), inside(name));
  symlinkSync(join(outside, 'absent'), inside('schemas/project.schema.json'));
  await repo.init();
  expect(repo.git('check-ignore', '.gangline/bot.toml')).toBe('.gangline/bot.toml\n');
  rmSync(inside('schemas'), { recursive: true });
  symlinkSync(outside, inside('schemas'));
  expect(await refusalOf(repo.init())).toContain('Remove the link');
  expect([readdirSync(outside), readFileSync(join(outside, 'kept'), 'utf8')]).toEqual([['kept'], 'mine']);
});

test('a secret is masked in a gate, and in its output where the line is cut', async () => {
  const secret = 'hush-0123456789-hush';
  const repo = repository({ '.gangline/bot.toml': `[server]\napi_token = "${secret}"\n` });
  const output = await repo.init({ json: true, skipGates: false, gate: [`printf %290s%s . ${secret}; exit 1`] });
  expect(output).toContain('.[redacted]');
  expect(output).not.toContain('hush');
});

test('a detached checkout falls back on the usual branch', async () => {
  const repo = repository();
  repo.git('branch', 'master');
  repo.git('checkout', '--detach');
  await repo.init();
  expect((await repo.config()).baseBranch).toBe('master');
});

test('a repository with an older folder is left unchanged', async () => {
  const repo = repository({ '.huskies/project.toml': '' });
  expect(await repo.init()).toContain('already has .huskies/');
  expect(await refusalOf(repo.init({ gate: ['true'] }))).toContain('changes nothing in .huskies/');
  expect(readdirSync(repo.root).sort()).toEqual(['.git', '.huskies']);
  expect(readdirSync(join(repo.root, '.huskies'))).toEqual(['project.toml']);
});

test('a folder outside git is refused', async () => {
  const folder = scratchFolder();
  expect(await refusalOf(init(folder, {}))).toContain('`git init`');
  expect(readdirSync(folder)).toEqual([]);
});

test('flags replace what was detected, and later only fill in what a file lacks', async () => {
  const repo = repository(APP);
  expect(await refusalOf(repo.init({ baseBranch: 'mian' }))).toContain('no branch "mian". Set it to one of: trunk');
  await repo.init({ gate: ['make lint', 'say "hi"'], setup: ['make deps'] });
  const file = join(repo.root, '.gangline/project.toml');
  const saved = (text: string) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  const before = readFileSync(file, 'utf8');
  writeFileSync(file, saved(before));

  const output = await repo.init({ gate: ['true'], setup: ['make deps'], model: 'gpt-6', port: 4100 });

  expect(output.match(/Kept \w+ as/g)).toEqual(['Kept gates as']);
  expect(readFileSync(file)).toEqual(saved(before.replace(/^gates = .*\n/m, '$&default_coder_model = "gpt-6"\n')));
  expect(await repo.config()).toMatchObject({
    gates: ['make lint', 'say "hi"'],
    components: [{ setup: ['make deps'] }],
  });
  expect(await repo.init({ port: 4200 })).toContain('Kept the port');
  expect((await loadBotConfig(await locateProject(repo.root), PLATFORMS)).server.port).toBe(4100);
});

test('the gates are tried on what is committed, after setup, and a failure is told but is no error', async () => {
  const repo = repository({ 'kept.txt': '' });
  writeFileSync(join(repo.root, 'uncommitted.txt'), '');
  const flags = { skipGates: false, setup: [': > made'] };
  const failing = await repo.init({ ...flags, gate: ['test -e uncommitted.txt || { echo It is missing; exit 3; }'] });
  expect(failing).toMatch(/FAIL +gates .*exit 3.*without your uncommitted changes.*\n +> It is missing/);

  rmSync(join(repo.root, '.gangline/project.toml'));
  const passing = await repo.init({ ...flags, gate: ['test -e made -a -e kept.txt && : > report.xml'] });
  expect(passing).toMatch(/gates pass on a clean checkout of trunk.*\n.*does not ignore: report.xml\. /);
  expect(readdirSync(repo.root).sort()).toEqual(['.gangline', '.git', 'kept.txt', 'uncommitted.txt']);
});
