import { mergeBase, resolve } from '../../infra/git/commits.ts';
import type { Git } from '../../infra/git/git.ts';
import type { Work } from '../machine/work.ts';

/** Outside refs/heads, so that they clutter no branch list and no ordinary push sends them. */
export function storyRefs(projectId: string, storyId: number): string {
  return `refs/gangline/${projectId}/${storyId}`;
}

export function attemptRef(projectId: string, storyId: number, attempt: number): string {
  return `${storyRefs(projectId, storyId)}/attempts/${attempt}`;
}

async function attemptRefs(git: Git, projectId: string, storyId: number): Promise<{ ref: string; commit: string }[]> {
  const format = '--format=%(refname) %(objectname)';
  const listed = await git.run([
    'for-each-ref',
    format,
    '--sort=-v:refname',
    `${storyRefs(projectId, storyId)}/attempts`,
  ]);
  return [...listed.matchAll(/^(\S+) (\w+)$/gm)].map(([, ref = '', commit = '']) => ({ ref, commit }));
}

export async function deleteAttemptRefs(git: Git, projectId: string, storyId: number, upTo: number): Promise<void> {
  const old = (await attemptRefs(git, projectId, storyId)).filter(({ ref }) => Number(ref.split('/').at(-1)) <= upTo);
  if (old.length > 0)
    await git.run(['update-ref', '--stdin'], { input: old.map(({ ref }) => `delete ${ref}\n`).join('') });
}

/** Work that git holds for a story that Redis does not know: its last attempt's, or the branch that huskies made. */
export async function findWork(
  git: Git,
  projectId: string,
  story: { id: number; stem: string },
  baseBranch: string,
): Promise<Work | null> {
  const [last] = await attemptRefs(git, projectId, story.id);
  const commit = last?.commit ?? (await resolve(git, `refs/heads/feature/story-${story.stem}`));
  const base = commit && (await mergeBase(git, `refs/heads/${baseBranch}`, commit));
  if (!commit || !base || base === commit) return null;
  return { commit, base, attempt: Number(last?.ref.split('/').at(-1) ?? 0) };
}
