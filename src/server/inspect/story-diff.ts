import { readable } from '../../infra/bytes.ts';
import { UserError } from '../../infra/errors.ts';
import { resolve } from '../../infra/git/commits.ts';
import type { Git } from '../../infra/git/git.ts';
import { ownChange } from '../../pipeline/commits/candidate.ts';
import type { Story } from '../../pipeline/machine/story.ts';

/** Beyond this the patch is not even made, because all of it would be held in memory. */
const MOST_LINES = 100_000;
/** Diff drivers are programs, and a story's own .gitattributes could choose them. */
const DIFF = ['diff-tree', '-r', '--find-renames', '--no-ext-diff', '--no-textconv', '--no-color'];
const NUMSTAT = /(\d+|-)\t(\d+|-)\t(?:\0([^\0]*)\0)?([^\0]*)\0/g;

export interface ChangedFile {
  path: string;
  renamedFrom?: string;
  isBinary: boolean;
  added: number;
  removed: number;
}

export interface StoryDiff {
  files: ChangedFile[];
  /** Null if it is too long to make. */
  patch: string | null;
  /** What to give `git diff` to see the same. */
  range: [from: string, to: string];
}

async function compare(git: Git, range: StoryDiff['range']): Promise<StoryDiff> {
  const stat = readable(await git.run([...DIFF, '--numstat', '-z', ...range]));
  const files = [...stat.matchAll(NUMSTAT)].map(([, added, removed, renamedFrom, path = '']) => ({
    path,
    renamedFrom,
    isBinary: added === '-',
    added: Number(added) || 0,
    removed: Number(removed) || 0,
  }));
  const lines = files.reduce((sum, { added, removed }) => sum + added + removed, 0);
  return { files, range, patch: lines > MOST_LINES ? null : readable(await git.run([...DIFF, '--patch', ...range])) };
}

/** What a story landed, or else its last saved work without the board. Null if it has neither. */
export async function storyDiffOf(
  git: Git,
  story: Story,
  baseBranch: string,
  board: string,
): Promise<StoryDiff | null> {
  const { ending, work } = story;
  const landed = ending?.kind === 'landed' ? ending.commit : undefined;
  const commit = landed ?? work?.commit;
  if (!commit) return null;
  if (!(await resolve(git, `${commit}^{commit}`))) {
    throw new UserError(`Story ${story.id}'s commit, ${commit.slice(0, 7)}, is no longer in this repository.`);
  }
  if (landed || !work) return compare(git, [`${commit}^`, commit]);
  const base = (await resolve(git, `refs/heads/${baseBranch}`)) ?? work.base;
  const { fork, tree } = await ownChange(git, work, base, board);
  return compare(git, [fork, tree]);
}
