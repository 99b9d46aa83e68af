import { join } from 'node:path';
import { commitTree } from '../../infra/git/commits.ts';
import { fields, type Git, gitFrom } from '../../infra/git/git.ts';
import type { Checkout } from './checkout.ts';

/** Files that setup made or changed and git does not ignore. They are not saved as work unless they change again. */
export interface Byproducts {
  tree: string;
  paths: string[];
}

// `cp -p` keeps the index's time, which tells git which files may have changed within the same second.
const STAGE_EVERYTHING = `
git rev-parse HEAD 'HEAD^{tree}'
rm -f "$2" "$2.lock"; [ ! -e "$1" ] || cp -p "$1" "$2"
export GIT_INDEX_FILE="$2"
git add --all --ignore-errors || [ $? -eq 1 ]
git write-tree
git rev-parse --verify --quiet MERGE_HEAD || true`;

interface Staged {
  head: string;
  headTree: string;
  tree: string;
  merging?: string;
  /** Works on the index that holds `tree`. */
  git: Git;
}

/** Stages everything in an index of its own, so that an agent at work notices nothing. */
async function stageEverything(checkout: Checkout): Promise<Staged> {
  const index = join(checkout.gitDir, 'snapshot-index');
  const { stdout, output } = await checkout.shell(STAGE_EVERYTHING, [join(checkout.gitDir, 'index'), index]);
  // A repository inside the worktree is reported to the coder, and must not keep the rest from being saved.
  const isExpected = (line: string): boolean =>
    !/^(error|fatal)/.test(line) || /commit checked out|unable to index file '.*\/'/.test(line);
  if (!output.split('\n').every(isExpected)) throw new Error(`git add failed: ${output.trim()}`);
  const [head = '', headTree = '', tree = '', merging] = stdout.trim().split('\n');
  const git = gitFrom((args, options) => checkout.git.exec(args, { ...options, env: { GIT_INDEX_FILE: index } }));
  return { head, headTree, tree, merging, git };
}

async function stagedSince(git: Git, tree: string): Promise<string[]> {
  return fields(await git.run(['diff-index', '--cached', '-z', '--name-only', '--no-renames', tree, '--']));
}

export async function findByproducts(checkout: Checkout): Promise<Byproducts | undefined> {
  const { git, tree, headTree } = await stageEverything(checkout);
  return tree === headTree ? undefined : { tree, paths: await stagedSince(git, headTree) };
}

async function treeWithout(byproducts: Byproducts, { git, head, tree }: Staged): Promise<string> {
  const touched = new Set(await stagedSince(git, byproducts.tree));
  const untouched = byproducts.paths.filter((path) => !touched.has(path));
  if (untouched.length === 0) return tree;
  const fromInput = ['--pathspec-from-file=-', '--pathspec-file-nul'];
  await git.run(['--literal-pathspecs', 'reset', '--quiet', ...fromInput, head], { input: untouched.join('\0') });
  return git.run(['write-tree']);
}

/** A commit of the worktree as it is now: HEAD itself if nothing is uncommitted. No branch moves. */
export async function snapshot(
  checkout: Checkout,
  byproducts?: Byproducts,
): Promise<{ commit: string; tree: string; isHead: boolean }> {
  const { git } = checkout;
  const staged = await stageEverything(checkout);
  const { head, headTree, merging } = staged;
  const tree = byproducts ? await treeWithout(byproducts, staged) : staged.tree;
  if (tree === headTree && !merging) return { commit: head, tree, isHead: true };
  const parents = merging ? [head, merging] : [head];
  return { commit: await commitTree(git, { tree, parents, message: 'Save uncommitted work' }), tree, isHead: false };
}
