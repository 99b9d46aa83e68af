import { ownChange } from '../git/candidate.ts';
import type { Outcome } from '../pipeline/events.ts';
import { boardPath, type Job, OUTPUT_FOR_CHAT } from '../pipeline/job.ts';
import type { Sessions } from '../sessions/sessions.ts';
import { createLoop } from '../support/loop.ts';
import { tail } from '../support/text.ts';
import type { Assignment } from './assignment.ts';
import { removeCheckout } from './checkout.ts';
import { nothingChanged, outcomeOf } from './endings.ts';
import type { Mirror } from './mirror.ts';
import { promptFor } from './prompt.ts';
import type { ScriptFailure } from './scripts.ts';
import { type CoderSession, openCoderSession, taskFor } from './session.ts';
import type { Workspace, Workspaces } from './workspace.ts';

const CHECKPOINT_MS = 10_000;

export interface CodeTools {
  mirror: Mirror;
  workspaces: Workspaces;
  sessions: Sessions;
}

/** The story's workspace on this worker, unless a later attempt has saved work from somewhere else. */
export async function currentWorkspace(workspaces: Workspaces, { story }: Job): Promise<Workspace | undefined> {
  const workspace = await workspaces.open(story.id);
  return workspace && workspace.notes().attempt >= (story.work?.attempt ?? 0) ? workspace : undefined;
}

function newWorkspace(workspaces: Workspaces, { story, attempt, config }: Job, base: string): Promise<Workspace> {
  const start = {
    commit: story.work?.commit ?? base,
    branch: `gangline-story-${story.id}`,
    baseBranch: config.baseBranch,
    base,
  };
  return workspaces.create(story.id, start, { attempt: attempt.number, base: story.work?.base ?? base });
}

async function setUp(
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

/** Saves the work and the transcript together, so that any worker can continue from them. */
function startCheckpoints(
  { link, save, log }: Assignment,
  workspace: Workspace,
  session: CoderSession,
): { stop(): Promise<void> } {
  let savedTree = '';
  const loop = createLoop({
    name: 'A checkpoint',
    everyMs: CHECKPOINT_MS,
    log,
    async pass(): Promise<void> {
      if (!(await link.isCurrent())) return;
      // The transcript goes first: it may then lag behind the work, but never speaks of work that is missing.
      const saveTranscript = await session.captureTranscript();
      const { tree, ...branch } = await workspace.peek();
      if (tree !== savedTree && branch.commit !== branch.base) await save(branch);
      savedTree = tree;
      await saveTranscript();
    },
  });
  const first = setTimeout(loop.wake, CHECKPOINT_MS);
  return {
    stop(): Promise<void> {
      clearTimeout(first);
      return loop.stop();
    },
  };
}

export async function runCodeAttempt(assignment: Assignment, tools: CodeTools): Promise<Outcome> {
  const { job, link, signal } = assignment;
  const { story, attempt, config } = job;
  const { mirror, workspaces, sessions } = tools;
  const agent = config.agents.find(({ name }) => name === attempt.agent);
  // It was taken out of project.toml a moment ago; the scheduler picks another.
  if (!agent) return { result: 'interrupted' };

  const board = boardPath(job.folder);
  const base = await mirror.update(config.baseBranch, story.work?.commit);
  const kept = await currentWorkspace(workspaces, job);
  const workspace = kept ?? (await newWorkspace(workspaces, job, base));
  const { worktree } = workspace.checkout;
  await workspace.note({ attempt: attempt.number });
  if (kept) await workspace.showBase(config.baseBranch, base);
  // The gates judge the work on today's base, so that is where the coder must be able to see them fail.
  const conflicts = story.feedback ? await workspace.catchUp(base, board) : [];

  const setupFailure = await setUp(assignment, workspace, !kept);
  // Once a coder has been at work, the failure may be of its own making, and it is told.
  if (setupFailure && !story.work && !story.sessionId) {
    await removeCheckout(workspace.checkout);
    const { reason, output, wasKilled } = setupFailure;
    return wasKilled
      ? { result: 'setback', reason }
      : { result: 'blocked', reason, output: tail(output, OUTPUT_FOR_CHAT) };
  }
  await link.report({ type: 'saved', worktree });
  signal.throwIfAborted();

  const task = taskFor(assignment, agent, worktree, (resumed) =>
    promptFor(job, agent, { worktree, resumed, conflicts, setupFailure }),
  );
  const session = openCoderSession(assignment, sessions, task, kept !== undefined);
  const checkpoints = startCheckpoints(assignment, workspace, session);
  const ending = await session.run().finally(checkpoints.stop);

  const [branch, saveTranscript] = await Promise.all([workspace.collect(), session.captureTranscript()]);
  const { isEmpty } = await ownChange(mirror.git, branch, base, board);
  if (!isEmpty || story.work) await assignment.save(branch);
  await saveTranscript();
  if (ending.kind !== 'finished') return outcomeOf(ending, agent);
  return isEmpty ? nothingChanged(agent, ending.summary) : { result: 'coded' };
}
