import { readable } from '../../infra/bytes.ts';
import { UserError } from '../../infra/errors.ts';
import { currentBranch, resolve } from '../../infra/git/commits.ts';
import { fields, type Git } from '../../infra/git/git.ts';
import { GitError } from '../../infra/git/git-error.ts';
import { landingsIn } from '../../pipeline/commits/trailers.ts';

const LANDINGS_SHOWN = 5;
const STATUS_LIMIT_MS = 10_000;

export interface CommitSummary {
  commit: string;
  at: number;
  subject: string;
}

export interface RepositoryState {
  /** Null when HEAD is detached. */
  branch: string | null;
  baseBranch: string;
  /** Null if the base branch does not exist. */
  tip: CommitSummary | null;
  /** The base against its upstream, as of the last fetch. */
  upstream: { name: string; ahead: number; behind: number } | null;
  /** As `git status --short` gives them. */
  uncommitted: string[];
  /** Newest first. */
  landings: CommitSummary[];
}

async function summarise(git: Git, commits: string[]): Promise<CommitSummary[]> {
  if (commits.length === 0) return [];
  const log = ['log', '-z', '--no-walk=unsorted', '--no-show-signature', '--format=%H %ct %s'];
  return fields(await git.run([...log, ...commits, '--'])).map((entry) => {
    const [commit = '', seconds, ...subject] = entry.split(' ');
    return { commit, at: Number(seconds) * 1000, subject: readable(subject.join(' ')) };
  });
}

async function upstreamOf(git: Git, branch: string): Promise<RepositoryState['upstream']> {
  const upstream = `${branch}@{upstream}`;
  const name = await git.tryRun(['rev-parse', '--abbrev-ref', upstream]);
  const counts =
    name && (await git.tryRun(['rev-list', '--left-right', '--count', `refs/heads/${branch}...${upstream}`]));
  if (!name || !counts) return null;
  const [ahead = 0, behind = 0] = counts.split('\t').map(Number);
  return { name, ahead, behind };
}

/** Has a time limit, because it runs the checkout's filters and the conversation's next commands wait for it. */
async function statusOf(git: Git, timeoutMs: number): Promise<string> {
  try {
    return await git.run(['status', '--porcelain', '-z', '--no-renames'], { timeoutMs });
  } catch (error) {
    if (!(error instanceof GitError && error.timedOut)) throw error;
    throw new UserError('"git status" takes too long in the checkout. Run it there, and look for a filter that hangs.');
  }
}

export async function repositoryState(
  git: Git,
  baseBranch: string,
  statusLimitMs = STATUS_LIMIT_MS,
): Promise<RepositoryState> {
  const [branch = null, base, upstream, status] = await Promise.all([
    currentBranch(git),
    resolve(git, `refs/heads/${baseBranch}`),
    upstreamOf(git, baseBranch),
    statusOf(git, statusLimitMs),
  ]);
  const landed = base ? await landingsIn(git, [`--max-count=${LANDINGS_SHOWN}`, base]) : [];
  const commits = landed.map(({ commit }) => commit);
  const [[tip = null], landings] = await Promise.all([summarise(git, base ? [base] : []), summarise(git, commits)]);
  return { branch, baseBranch, tip, upstream, uncommitted: fields(readable(status)), landings };
}
