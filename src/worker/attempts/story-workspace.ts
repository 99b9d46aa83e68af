import type { Job } from '../../pipeline/protocol/job.ts';
import type { Assignment } from '../assignment.ts';
import type { Mirror } from '../checkouts/mirror.ts';
import type { ScriptFailure } from '../checkouts/scripts.ts';
import type { Workspace, Workspaces } from '../checkouts/workspace.ts';
import type { Branches } from '../checkouts/workspace-repair.ts';

export interface WorkspaceDeps {
  mirror: Mirror;
  workspaces: Workspaces;
}

export function branchesOf(storyId: number, baseBranch: string): Branches {
  return { branch: `gangline-story-${storyId}`, baseBranch };
}

/** The story's workspace on this worker, repaired if need be. Undefined if a later attempt has saved work elsewhere. */
export async function currentWorkspace(
  workspaces: Workspaces,
  { story, attempt, config }: Job,
  base: string,
): Promise<Workspace | undefined> {
  const workspace = await workspaces.open(story.id);
  if (!workspace || workspace.notes().attempt < (story.work?.attempt ?? 0)) return undefined;
  await workspace.repair(branchesOf(story.id, config.baseBranch));
  // Only the mergemaster can use an unfinished merge.
  if (attempt.kind !== 'resolve') await workspace.abandonMerge();
  await workspace.updateBaseRef(config.baseBranch, base);
  return workspace;
}

/**
 * The story's workspace for an agent to work in, made from its saved work if this worker has none.
 * It throws if work could not be saved from there, so that no agent is paid in vain.
 */
export async function enterWorkspace(
  { job, signal, checkSaving }: Assignment,
  { mirror, workspaces }: WorkspaceDeps,
): Promise<{ workspace: Workspace; isNew: boolean; base: string }> {
  const { story, attempt, config } = job;
  const base = await mirror.withSignal(signal).update(config.baseBranch, story.work?.commit);
  const kept = await currentWorkspace(workspaces, job, base);
  await kept?.note({ attempt: attempt.number });
  const start = { commit: story.work?.commit ?? base, base, ...branchesOf(story.id, config.baseBranch) };
  await checkSaving(kept?.notes().lastCommit ?? start.commit);
  const notes = { attempt: attempt.number, base: story.work?.base ?? base };
  return { workspace: kept ?? (await workspaces.create(story.id, start, notes, signal)), isNew: !kept, base };
}

export async function setUpWorkspace(
  { job, scripts }: Assignment,
  workspace: Workspace,
  isNew: boolean,
): Promise<ScriptFailure | undefined> {
  const commands = job.config.components
    .flatMap(({ path, setup }) => setup.map((command) => `${path}: ${command}`))
    .join('\n');
  if (!commands || workspace.notes().setUpWith === commands) return undefined;
  // Whatever is uncommitted after setup counts as setup's own, so the work is committed first.
  if (!isNew) await workspace.collect();
  await workspace.note({ settingUp: true });
  const failure = await scripts.setUp(workspace.checkout.worktree);
  await workspace.noteSetUp(failure ? undefined : commands);
  return failure;
}
