import { execFile, execFileSync, spawn } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFailed, onTestFinished, test } from 'vitest';
import { commits, startCoder } from '../support/coder.ts';
import { createRepository, scratchFolder } from '../support/repository.ts';
import { cleanEnvironment, endProcessesIn } from '../support/service.ts';
import { pathWithoutAgents } from './support.ts';

const INSTALL_MS = 420_000;
const HEAVY_TOOLS = '@anthropic-ai/claude-code @openai/codex @biomejs/biome typescript emulate knip vitest'.split(' ');
/** Bundled code tries these, and does without. */
const OPTIONAL = ['supports-color'];
const IMPORT = /\b(?:from|import\(?|__require\()\n?"(@[\w-]+\/[\w.-]+|\w[\w.:-]*)[\w./-]*"/g;
const run = promisify(execFile);

/** With this machine's own npm settings and cache, but none that `npm test` set for the checkout. */
function npm(cwd: string, ...args: string[]) {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(cache|registry|nodedir|userconfig)$)/.test(name)),
  );
  const PATH = process.env.PATH?.replace(/[^:]*node_modules\/\.bin:/g, '');
  // As variables, because they must also reach the npm that builds a git package.
  const settings = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };
  return run('npm', args, { cwd, env: { ...env, ...settings, PATH } });
}

/** The checkout as it is now, as a repository of its own. */
function copyOfCheckout(scratch: string) {
  const source = createRepository(join(scratch, 'source'), { '.gitignore': '' });
  const files = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    encoding: 'utf8',
  });
  for (const file of files.split('\0').filter(existsSync)) cpSync(file, join(source.dir, file));
  source.git('add', '--all');
  source.git('commit', '--quiet', '--message', 'Copy');
  return source;
}

async function install(scratch: string, spec: string) {
  const folder = join(scratch, 'installed');
  mkdirSync(folder);
  await npm(folder, 'install', '--prefix', '.', spec);
  const shipped = readdirSync(join(folder, 'node_modules/gangline')).filter((name) => name !== 'node_modules');
  expect(shipped.sort()).toEqual(['README.md', 'bot.toml.example', 'dist', 'docs', 'package.json', 'schemas']);
  return join(folder, 'node_modules/.bin/gangline');
}

/** The packages that these built files leave for Node to find. */
function packagesImportedBy(files: string[]) {
  // The bundler breaks long lines, also inside a string.
  const code = files.map((file) => readFileSync(file, 'utf8').replaceAll('\\\n', '')).join('\n');
  const names = new Set([...code.matchAll(IMPORT)].map(([, name]) => name));
  return [...names].filter((name) => !name.startsWith('node:') && !isBuiltin(name) && !OPTIONAL.includes(name));
}

async function landStory(scratch: string, gangline: string) {
  const coder = await startCoder();
  coder.plans.set(1, commits('hello.txt', 'Hello'));
  const repo = createRepository(join(scratch, 'shop'), { 'script/test': '#!/bin/sh\n' });
  const env = { ...cleanEnvironment(scratch), ANTHROPIC_API_KEY: 'made-up-key', ANTHROPIC_BASE_URL: coder.url };
  const options = { cwd: repo.dir, env };
  onTestFinished(() => endProcessesIn(scratch));
  expect((await run(gangline, ['init', '--port', '0'], options)).stdout).toMatch(/gates pass[\s\S]*is signed in/);

  let log = '';
  spawn(gangline, ['serve'], options).stderr.on('data', (chunk) => (log += chunk));
  onTestFailed(() => console.error(log));
  const url = () => log.match(/serving .* at (http:[/\d.]+:\d+)/)?.[1];
  await expect.poll(url).toBeDefined();
  await run(gangline, ['say', 'new Say hello'], options);
  await run(gangline, ['say', 'start 1'], options);
  await expect.poll(() => repo.onMain('hello.txt'), { interval: 200 }).toBe('Hello');
  expect((await run(gangline, ['board'], options)).stdout).toContain(`${url()}/login#`);
  const [project] = readdirSync(env.GANGLINE_DATA_DIR);
  const token = readFileSync(join(env.GANGLINE_DATA_DIR, project, 'api-token'), 'utf8').trim();
  const script = await fetch(`${url()}/board/assets/board.js`, { headers: { authorization: `Bearer ${token}` } });
  expect([script.status, script.headers.get('content-type')]).toEqual([200, expect.stringContaining('javascript')]);
}

test('the tarball holds and installs only what runs, passes publint, and lands a story', {
  timeout: INSTALL_MS,
}, async () => {
  const scratch = scratchFolder();
  const source = copyOfCheckout(scratch);
  symlinkSync(resolve('node_modules'), join(source.dir, 'node_modules'));
  source.write('dist/chunks/stale.js', '');
  const [{ filename, files }] = JSON.parse(
    (await npm(source.dir, 'pack', '--json', '--pack-destination', scratch)).stdout,
  );
  const tarball = join(scratch, filename);
  expect(files.filter(({ path }: { path: string }) => /stale|\.tsx?$|\.map$|\.png$/.test(path))).toEqual([]);
  await run('node_modules/.bin/publint', ['run', '--strict', tarball]);

  const gangline = await install(scratch, tarball);
  const root = join(scratch, 'installed/node_modules/gangline');
  const chunks = readdirSync(join(root, 'dist/chunks')).map((name) => join(root, 'dist/chunks', name));
  const { dependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  expect(packagesImportedBy([gangline, ...chunks]).sort()).toEqual(Object.keys(dependencies).sort());
  // Also what one story never loads, such as the Matrix and Twilio transports.
  const loadAll = 'for (const chunk of process.argv.slice(1)) await import(chunk)';
  await run(process.execPath, ['--input-type=module', '--eval', loadAll, ...chunks], { cwd: scratch, env: {} });
  const licences = readFileSync(join(root, 'dist/THIRD-PARTY-LICENSES.txt'), 'utf8');
  for (const name of ['express', 'matrix-js-sdk', 'preact', 'twilio'])
    expect(licences).toMatch(new RegExp(`^${name} \\d`, 'm'));

  await expect(
    run(gangline, ['demo'], { cwd: scratch, env: { PATH: pathWithoutAgents(scratch) } }),
  ).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringContaining('npm install --global @anthropic-ai/claude-code'),
  });
  await landStory(scratch, gangline);
});

test('installed from a git URL, it builds itself and lands a story', { timeout: INSTALL_MS }, async () => {
  const scratch = scratchFolder();
  const source = copyOfCheckout(scratch);
  // npm installs every development tool before it builds. These are most of a gigabyte, and no part of the build.
  const manifest = JSON.parse(source.read('package.json') ?? '');
  for (const name of HEAVY_TOOLS) delete manifest.devDependencies[name];
  source.commit({ 'package.json': JSON.stringify(manifest) });
  await landStory(scratch, await install(scratch, `git+file://${source.dir}`));
});

test('the lock file names no registry', () => {
  expect(readFileSync('package-lock.json', 'utf8')).not.toMatch(/"resolved"/);
});
