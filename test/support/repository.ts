import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

export function scratchFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'gt-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

export type Repository = ReturnType<typeof createRepository>;

/** A real repository on `main`, with one commit that holds `files`. */
export function createRepository(dir: string, files: Record<string, string> = { 'readme.txt': 'Sample\n' }) {
  const env = { PATH: process.env.PATH, HOME: dir, GIT_OPTIONAL_LOCKS: '0' };
  const git = (...args: string[]) =>
    execFileSync('git', args, { cwd: dir, env, encoding: 'utf8', stdio: 'pipe' }).trimEnd();
  const has = (path: string) => existsSync(join(dir, path));

  function write(path: string, content: string | Buffer) {
    const file = join(dir, path);
    mkdirSync(dirname(file), { recursive: true });
    const draft = join(dirname(file), '.draft');
    writeFileSync(draft, content, { mode: content.includes('#!/') ? 0o755 : 0o600 });
    renameSync(draft, file);
  }

  function commit(changes: Record<string, string>, message = 'A change by hand') {
    for (const [path, content] of Object.entries(changes)) write(path, content);
    git('add', '--force', '--', ...Object.keys(changes));
    git('commit', '--message', message, '--', ...Object.keys(changes));
    return git('rev-parse', 'HEAD');
  }

  mkdirSync(dir, { recursive: true });
  git('init', '--initial-branch=main');
  git('config', 'user.name', 'Owner');
  git('config', 'user.email', 'owner@example.invalid');
  const first = commit(files, 'Begin');

  return {
    dir,
    git,
    has,
    write,
    commit,
    first,
    read: (path: string) => (has(path) ? readFileSync(join(dir, path), 'utf8') : undefined),
    move: (from: string, to: string) => {
      mkdirSync(dirname(join(dir, to)), { recursive: true });
      renameSync(join(dir, from), join(dir, to));
    },
    onMain: (path: string) => (git('ls-tree', 'main', path) ? git('show', `main:${path}`) : undefined),
    /** The trees that main has pointed at since its first commit, oldest first. */
    tips: () => git('log', '--walk-reflogs', '--format=%T', 'main').split('\n').reverse().slice(1),
    /** The subjects of the commits that main has gained, oldest first. */
    gained: () => git('log', '--reverse', '--format=%s', `${first}..main`).split('\n').filter(Boolean),
  };
}
