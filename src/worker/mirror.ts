import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { type Git, openGit } from '../git/git.ts';
import { createKeyedLock } from '../support/keyed-lock.ts';

/** The worker's own copy of the project's repository. Checkouts borrow its objects, and never learn where it came from. */
export interface Mirror {
  dir: string;
  git: Git;
  /** Fetches the base branch, and the given commits. Gives the base's tip. */
  update(baseBranch: string, ...commits: (string | undefined)[]): Promise<string>;
  has(commit: string): Promise<boolean>;
  /** Takes in commits from an untrusted checkout, and checks them. */
  unbundle(file: string, ref: string): Promise<void>;
  push(commit: string, ref: string): Promise<void>;
}

/** The git command that lists the refs which a checkout gets, as `packed-refs` has them. */
export function listBaseAndTags(baseRef: string): string[] {
  return ['for-each-ref', '--format=%(objectname) %(refname)', baseRef, 'refs/tags'];
}

export function openMirror(dataDir: string, repository: string): Mirror {
  const dir = join(dataDir, 'mirror.git');
  const git = openGit(dir);
  const lock = createKeyedLock();
  const fetch = ['fetch', '--verbose', '--no-tags', '--no-write-fetch-head', '--no-recurse-submodules'];

  async function clone(): Promise<void> {
    const draft = `${dir}.draft`;
    await rm(draft, { recursive: true, force: true });
    await mkdir(dirname(dir), { recursive: true });
    await openGit(dirname(dir)).run(['clone', '--bare', '--', repository, draft]);
    await rename(draft, dir);
  }

  /** The base's tip, if a fetch would bring nothing. A repository on this machine is much quicker to look at. */
  async function tipIfCurrent(ref: string, commits: string[]): Promise<string | undefined> {
    if (!existsSync(repository)) return undefined;
    const list = listBaseAndTags(ref);
    const [theirs, ours, areWhole] = await Promise.all([
      openGit(repository).tryRun(list),
      git.tryRun(list),
      // A fetch that was killed can leave a commit without its files.
      commits.length === 0 ||
        git
          .exec(['rev-list', '--quiet', '--objects', '--stdin', '--not', '--all'], { input: `${commits.join('\n')}\n` })
          .then(({ code }) => code === 0),
    ]);
    const [wanted, held] = [theirs?.split('\n') ?? [], new Set(ours?.split('\n'))];
    if (!areWhole || !wanted.every((line) => held.has(line))) return undefined;
    return wanted.find((line) => line.endsWith(` ${ref}`))?.split(' ')[0];
  }

  async function update(baseBranch: string, commits: string[]): Promise<string> {
    if (!existsSync(dir)) await clone();
    const ref = `refs/heads/${baseBranch}`;
    const tip = await tipIfCurrent(ref, commits);
    if (tip) return tip;
    // Only this process writes here, so a lock that it finds was left by a crash.
    await rm(join(dir, `${ref}.lock`), { force: true });
    const wanted = [`+${ref}:${ref}`, '+refs/tags/*:refs/tags/*', ...commits];
    await git.run([...fetch, '--update-shallow', '--', repository, ...wanted]);
    return git.run(['rev-parse', ref]);
  }

  return {
    dir,
    git,
    update: (baseBranch, ...commits) =>
      lock('refs', () =>
        update(
          baseBranch,
          commits.flatMap((commit) => commit ?? []),
        ),
      ),
    has: async (commit) => (await git.tryRun(['cat-file', '-t', commit])) === 'commit',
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
    async push(commit: string, ref: string): Promise<void> {
      const refspec = `+${commit}:${ref}`;
      // Fetched from the other side where it can be, since a push would run that repository's own hooks.
      if (existsSync(repository)) await openGit(repository).run([...fetch, '--', dir, refspec]);
      else await git.run(['push', '--no-verify', '--no-signed', '--no-follow-tags', '--', repository, refspec]);
    },
  };
}
