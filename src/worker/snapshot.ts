import { join } from 'node:path';
import { commitTree, resolve } from '../git/commits.ts';
import { fields, type Git, gitFrom } from '../git/git.ts';
import type { Checkout } from './checkout.ts';

/** Files that setup made or changed and git does not ignore. They are nobody's work unless they change again. */
export interface Byproducts {
  tree: string;
  paths: string[];
}

/** Stages everything in an index of its own, so that an agent at work notices nothing. */
async function withEverythingStaged<T>(checkout: Checkout, use: (git: Git) => Promise<T>): Promise<T> {
  const index = join(checkout.gitDir, 'snapshot-index');
  // The index's own time tells git which files may have changed within the same second.
  const copy = 'rm -f "$2" "$2.lock"; [ ! -e "$1" ] || cp -p "$1" "$2"';
  await checkout.shell(copy, [join(checkout.gitDir, 'index'), index]);
  const git = gitFrom((args, options) => checkout.git.exec(args, { ...options, env: { GIT_INDEX_FILE: index } }));
  const { code, stderr } = await git.exec(['add', '--all', '--ignore-errors']);
  // A repository inside the worktree is reported to the coder, and must not keep the rest from being saved.
  const isExpected = (line: string): boolean =>
    !/^(error|fatal)/.test(line) || /commit checked out|unable to index file '.*\/'/.test(line);
  if (code > 1 || !stderr.split('\n').every(isExpected)) throw new Error(`git add failed: ${stderr.trim()}`);
  return use(git);
}

async function stagedSince(git: Git, tree: string): Promise<string[]> {
  return fields(await git.run(['diff-index', '--cached', '-z', '--name-only', '--no-renames', tree, '--']));
}

export function findByproducts(checkout: Checkout): Promise<Byproducts | undefined> {
  return withEverythingStaged(checkout, async (git) => {
    const paths = await stagedSince(git, 'HEAD');
    return paths.length > 0 ? { paths, tree: await git.run(['write-tree']) } : undefined;
  });
}

/** A commit of the worktree as it is now: HEAD itself if nothing is uncommitted. No branch moves. */
export async function snapshot(
  checkout: Checkout,
  byproducts?: Byproducts,
): Promise<{ commit: string; tree: string; isHead: boolean }> {
  const { git } = checkout;
  const [head = '', headTree] = (await git.run(['rev-parse', 'HEAD', 'HEAD^{tree}'])).split('\n');
  const [tree, merging] = await Promise.all([
    withEverythingStaged(checkout, async (staged) => {
      const touched = new Set(byproducts && (await stagedSince(staged, byproducts.tree)));
      const untouched = byproducts?.paths.filter((path) => !touched.has(path)) ?? [];
      if (untouched.length > 0) {
        const fromInput = ['--pathspec-from-file=-', '--pathspec-file-nul'];
        await staged.run(['--literal-pathspecs', 'reset', '--quiet', ...fromInput, head], {
          input: untouched.join('\0'),
        });
      }
      return staged.run(['write-tree']);
    }),
    resolve(git, 'MERGE_HEAD'),
  ]);
  if (tree === headTree && !merging) return { commit: head, tree, isHead: true };
  const parents = merging ? [head, merging] : [head];
  return { commit: await commitTree(git, { tree, parents, message: 'Save uncommitted work' }), tree, isHead: false };
}
