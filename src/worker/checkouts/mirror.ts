import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { createKeyedLock, type KeyedLock } from '../../infra/async/keyed-lock.ts';
import { type Git, openGit } from '../../infra/git/git.ts';

/**
 * The worker's own copy of the project's repository. Checkouts borrow its objects, and never learn where it came from.
 */
export interface Mirror {
  dir: string;
  git: Git;
  /** Fetches the base branch, and the given commits. Gives the base's tip. */
  update(baseBranch: string, ...commits: (string | undefined)[]): Promise<string>;
  /** Whether it holds the commit with all its files. */
  has(commit: string): Promise<boolean>;
  /** Fetches commits from an untrusted checkout's bundle, and checks their objects. */
  unbundle(file: string, ref: string): Promise<void>;
  push(commit: string, ref: string): Promise<void>;
  /** Pushes, and removes the ref again. */
  checkPush(commit: string, ref: string): Promise<void>;
  /**
   * Clones the mirror again if it is damaged. True if that cured it; false if it was sound, or the source is damaged
   * too.
   */
  repair(): Promise<boolean>;
  /** The same mirror, with a signal that ends its git commands and any wait for another story's fetch. */
  withSignal(signal: AbortSignal): Mirror;
}

/** The git command that lists the refs which a checkout gets, as `packed-refs` has them. */
export function listBaseAndTags(baseRef: string): string[] {
  return ['for-each-ref', '--format=%(objectname) %(refname)', baseRef, 'refs/tags'];
}

/** Where a damaged mirror is put. A checkout that is in use may still read from it. */
export const DAMAGED_MIRROR = 'mirror.git.damaged';

const FETCH = ['fetch', '--verbose', '--no-tags', '--no-write-fetch-head', '--no-recurse-submodules'];
const PUSH = ['push', '--no-verify', '--no-signed', '--no-follow-tags'];

export function openMirror(dataDir: string, repository: string): Mirror {
  return mirrorOf(dataDir, repository, createKeyedLock());
}

function mirrorOf(dataDir: string, repository: string, lock: KeyedLock, signal?: AbortSignal): Mirror {
  const dir = join(dataDir, 'mirror.git');
  const git = openGit(dir, signal);

  /** An abort ends the wait for the lock at once. A task that has begun is awaited, since the abort ends its git. */
  function withRefLock<T>(task: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const giveUp = (): void => reject(signal?.reason);
      signal?.addEventListener('abort', giveUp);
      lock('refs', () => {
        signal?.removeEventListener('abort', giveUp);
        signal?.throwIfAborted();
        return task();
      }).then(resolve, reject);
    });
  }

  async function clone(): Promise<void> {
    const [draft, damaged] = [`${dir}.draft`, join(dataDir, DAMAGED_MIRROR)];
    await rm(draft, { recursive: true, force: true });
    await mkdir(dataDir, { recursive: true });
    await git.at(dataDir).run(['clone', '--bare', '--', repository, draft]);
    if (existsSync(dir)) {
      await rm(damaged, { recursive: true, force: true });
      await rename(dir, damaged);
    }
    await rename(draft, dir);
  }

  /** Without this check, git would use a repository in a parent folder. */
  async function isRepository(): Promise<boolean> {
    return existsSync(dir) && (await git.tryRun(['rev-parse', '--git-dir'])) === '.';
  }

  async function isSound(): Promise<boolean> {
    return (await isRepository()) && (await git.exec(['fsck', '--no-dangling', '--no-progress'])).code === 0;
  }

  /** A fetch that was ended can leave a commit without its files. */
  async function hasAll(commits: string[]): Promise<boolean> {
    const walk = ['rev-list', '--quiet', '--objects', '--stdin', '--not', '--all'];
    return commits.length === 0 || (await git.exec(walk, { input: `${commits.join('\n')}\n` })).code === 0;
  }

  async function push(commit: string, ref: string): Promise<void> {
    const refspec = `+${commit}:${ref}`;
    // Fetched from the other side where it can be, since a push would run that repository's own hooks.
    if (existsSync(repository)) await git.at(repository).run([...FETCH, '--', dir, refspec]);
    else await git.run([...PUSH, '--', repository, refspec]);
  }

  /**
   * The base's tip, if a fetch would bring nothing new. Listing a local repository's refs is much quicker than a fetch.
   */
  async function tipIfCurrent(ref: string, commits: string[]): Promise<string | undefined> {
    if (!existsSync(repository)) return undefined;
    const list = listBaseAndTags(ref);
    const [theirs, ours, areWhole] = await Promise.all([
      git.at(repository).tryRun(list),
      git.tryRun(list),
      hasAll(commits),
    ]);
    const [wanted, held] = [theirs?.split('\n') ?? [], new Set(ours?.split('\n'))];
    if (!areWhole || !wanted.every((line) => held.has(line))) return undefined;
    return wanted.find((line) => line.endsWith(` ${ref}`))?.split(' ')[0];
  }

  async function update(baseBranch: string, commits: string[]): Promise<string> {
    if (!(await isRepository())) await clone();
    const ref = `refs/heads/${baseBranch}`;
    const tip = await tipIfCurrent(ref, commits);
    if (tip) return tip;
    // Only this process writes here, so a lock that it finds was left by a crash.
    await rm(join(dir, `${ref}.lock`), { force: true });
    const wanted = [`+${ref}:${ref}`, '+refs/tags/*:refs/tags/*', ...commits];
    await git.run([...FETCH, '--update-shallow', '--', repository, ...wanted]);
    return git.run(['rev-parse', ref]);
  }

  return {
    dir,
    git,
    update: (baseBranch, ...commits) =>
      withRefLock(() =>
        update(
          baseBranch,
          commits.flatMap((commit) => commit ?? []),
        ),
      ),
    has: (commit) => hasAll([commit]),
    async unbundle(file: string, ref: string): Promise<void> {
      await git.run([
        '-c',
        'transfer.fsckObjects=true',
        'fetch',
        '--no-tags',
        '--no-recurse-submodules',
        '--',
        file,
        ref,
      ]);
    },
    push,
    async checkPush(commit: string, ref: string): Promise<void> {
      await push(commit, ref);
      if (existsSync(repository)) await git.at(repository).tryRun(['update-ref', '-d', ref]);
      else await git.tryRun([...PUSH, '--', repository, `:${ref}`]);
    },
    repair: () =>
      withRefLock(async () => {
        if (await isSound()) return false;
        await clone();
        return isSound();
      }),
    withSignal: (another) => mirrorOf(dataDir, repository, lock, signal ? AbortSignal.any([signal, another]) : another),
  };
}
