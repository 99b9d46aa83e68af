import { join } from 'node:path';
import { classifyFailure } from '../../infra/classify-failure.ts';
import { GitError } from '../../infra/git/git-error.ts';
import { type Checkout, foldersOf, replaceRepository } from './checkout.ts';
import { requireDiskSpace } from './disk-space.ts';
import type { Mirror } from './mirror.ts';
import { findByproducts } from './snapshot.ts';
import type { WorkspaceNotes } from './workspace-notes.ts';

// Git keeps these three as absolute paths. An agent's own git finds its repository through the first.
const RELINK = `
[ -d .git ] || { rm -f .git; echo "gitdir: $GIT_DIR" > .git; }
echo "$GIT_WORK_TREE/.git" > "$GIT_DIR/gitdir"
[ "$(cat "$1")" = "$2" ] || { echo "$2" > "$1"; echo moved; }`;

// HEAD comes last, so that a rebuild which is cut short still looks damaged.
const START_FROM = 'git read-tree "$1"; git update-ref HEAD "$1"';

/** The worktree's base commit is gone, so only a person can tell the work from the rest of its files. */
export class LostCheckoutError extends Error {}

interface WorkspaceParts {
  checkout: Checkout;
  notes(): WorkspaceNotes;
  note(changes: Partial<WorkspaceNotes>): Promise<void>;
  abandonMerge(): Promise<void>;
  /** Goes through every step of a save up to the mirror, but moves no branch. */
  trySaving(): Promise<unknown>;
}

export interface Branches {
  branch: string;
  baseBranch: string;
}

function mayBeDamage(error: unknown): boolean {
  const { cause } = classifyFailure(error);
  return cause !== 'disk-full' && cause !== 'read-only' && !(error instanceof GitError && error.code === null);
}

/** Gives the worktree's files a new repository, which starts from the last commit that was saved. */
async function rebuild(parts: WorkspaceParts, mirror: Mirror, { branch, baseBranch }: Branches): Promise<void> {
  const { checkout, note } = parts;
  const { base, merge, lastCommit = base, byproducts } = parts.notes();
  const wanted = merge?.from ?? lastCommit;
  const commit = (await mirror.has(wanted)) ? wanted : base;
  if (!(await mirror.has(commit))) {
    throw new LostCheckoutError(
      `The commit that its worktree was built on is gone. Copy what you need from ${checkout.worktree}, and delete that folder.`,
    );
  }
  // Without its index, an unfinished merge looks like a finished one, so it is abandoned. If its starting commit is
  // lost too, the files stay as they are.
  if (merge) await note({ finished: undefined, merge: commit === merge.from ? merge : undefined });
  await replaceRepository(checkout, { commit, base, branch, baseBranch }, mirror);
  await checkout.shell(START_FROM, [commit]);
  // The tree that recorded what setup made was in the old repository.
  const now = byproducts && (await findByproducts(checkout));
  await note({ byproducts: byproducts && now && { tree: now.tree, paths: byproducts.paths } });
  await parts.abandonMerge();
}

/**
 * Makes sure that the work in a checkout can be saved, after a move of the data folder or any damage. No file is lost.
 * True if its repository had to be rebuilt.
 */
export async function repairWorkspace(parts: WorkspaceParts, mirror: Mirror, branches: Branches): Promise<boolean> {
  const { checkout, note } = parts;
  async function relinkAndSave(): Promise<void> {
    const alternates = join(foldersOf(checkout.dir).commonDir, 'objects', 'info', 'alternates');
    const { stdout } = await checkout.shell(RELINK, [alternates, join(mirror.dir, 'objects')]);
    // What setup installed may hold the old path too.
    if (stdout) await note({ setUpWith: undefined });
    await parts.trySaving();
  }

  try {
    await relinkAndSave();
    return false;
  } catch (error) {
    if (!mayBeDamage(error)) throw error;
    await requireDiskSpace(checkout.dir);
    await rebuild(parts, mirror, branches);
    await relinkAndSave();
    return true;
  }
}
