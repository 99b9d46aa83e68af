import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { init } from '../../cli/init/init.ts';
import { loadBotConfig } from '../../config/bot.ts';
import { locateProject } from '../../config/location.ts';
import { loadProjectConfig } from '../../config/project.ts';
import { refusalOf, scratchFolder } from '../config/scratch-project.ts';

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
    async init(dir = root) {
      const lines: string[] = [];
      await init(dir, (line) => lines.push(line));
      return lines.join('\n');
    },
    config: async () => loadProjectConfig(await locateProject(root), { baseBranch: undefined }),
  };
}

const manifest = (test: string, more = {}) => JSON.stringify({ scripts: { test }, ...more });
const APP = { 'package.json': manifest('vitest', { dependencies: { a: '1' } }), '.gitignore': 'node_modules/\n' };

test('creates a project that loads, with its secrets private and ignored', async () => {
  const repo = repository({ 'src/a.txt': '' });
  const output = await repo.init(join(repo.root, 'src'));
  expect(output).toContain('every story waits for your approval');
  expect(output).toContain(`Next: gangline serve ${repo.root}`);
  expect(await repo.config()).toMatchObject({ baseBranch: 'trunk', gates: [], components: [] });
  expect(readdirSync(join(repo.root, '.gangline/work'))).toHaveLength(6);
  expect(statSync(join(repo.root, '.gangline/bot.toml')).mode & 0o777).toBe(0o600);
  expect(repo.git('status', '--short', '-uall')).toBe('?? .gangline/.gitignore\n?? .gangline/project.toml\n');
});

test('the commented examples load once switched on', async () => {
  const repo = repository();
  await repo.init();
  for (const file of ['bot.toml', 'project.toml'].map((name) => join(repo.root, '.gangline', name))) {
    writeFileSync(file, readFileSync(file, 'utf8').replace(/^# (?=\[|\w+ = )/gm, ''));
  }
  const env = { SLACK_BOT_TOKEN: 'a', SLACK_SIGNING_SECRET: 'b', ANTHROPIC_API_KEY: 'c' };
  expect(await loadBotConfig(await locateProject(repo.root), env)).toMatchObject({ accounts: [{ apiKey: 'c' }] });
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
  ['uv', { 'pyproject.toml': '[tool.pytest]', 'uv.lock': '' }, ['uv sync --frozen'], ['uv run --frozen pytest']],
  [
    'pip',
    { 'requirements.txt': 'pytest', '.gitignore': '.venv' },
    ['python3 -m venv .venv', '.venv/bin/pip install -r requirements.txt pytest'],
    ['.venv/bin/python -m pytest'],
  ],
  ['Make', { Makefile: 'all:\ntest: all\n', 'package.json': 'not JSON' }, [], ['make test']],
])('detects %s', async (_, files, setup, gates) => {
  const repo = repository(files);
  await repo.init();
  const config = await repo.config();
  expect(config.gates).toEqual(gates);
  expect(config.components.flatMap((component) => component.setup)).toEqual(setup);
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
  expect(readdirSync(repo.root).sort()).toEqual(['.git', '.huskies']);
  expect(readdirSync(join(repo.root, '.huskies'))).toEqual(['project.toml']);
});

test('a folder outside git is refused', async () => {
  const folder = scratchFolder();
  expect(await refusalOf(init(folder, () => {}))).toContain('`git init`');
  expect(readdirSync(folder)).toEqual([]);
});
