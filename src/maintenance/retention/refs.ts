import { isAncestor } from '../../infra/git/commits.ts';
import type { Git } from '../../infra/git/git.ts';
import type { Database } from '../../infra/redis/database.ts';
import { createStoryStore } from '../../pipeline/store/story-store.ts';
import { finishedBefore, KEEP } from './periods.ts';

const STORY_REF = /^(\w+) (\d+) (refs\/gangline\/[^/]+\/(\d+)\/(?:attempts\/(\d+)|\S+))$/gm;

/** Removes the refs of long-finished stories, and those of earlier attempts that a story's work wholly contains. */
export async function pruneRefs(db: Database, git: Git, projectId: string, now: number): Promise<void> {
  const store = createStoryStore(db);
  const before = now - KEEP.unlandedWork;
  const format = '--format=%(objectname) %(committerdate:unix) %(refname)';
  const listed = await git.run(['for-each-ref', format, `refs/gangline/${projectId}/`]);
  for (const [, commit = '', madeAt, ref = '', id, attempt] of listed.matchAll(STORY_REF)) {
    const story = await store.find(Number(id));
    const work = story?.work;
    // A worker that was away may save a worktree's edits long after the story ended.
    const isExpired = finishedBefore(story, before) && Number(madeAt) * 1000 < before;
    const isSuperseded = work && Number(attempt) < work.attempt && (await isAncestor(git, commit, work.commit));
    if (isExpired || isSuperseded) await git.tryRun(['update-ref', '-d', ref, commit]);
  }
}
