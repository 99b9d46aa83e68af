import { mkdir } from 'node:fs/promises';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { Worker } from 'bullmq';
import type { AccountConfig, ProjectConfig } from '../../config/types.ts';
import { orOwnSignIn } from '../accounts/own-sign-in.ts';
import { createPool } from '../accounts/pool.ts';
import { createAgentRunner } from '../agents/runner.ts';
import { messageOf } from '../errors.ts';
import type { Branch } from '../git/candidate.ts';
import { attemptRef } from '../git/story-refs.ts';
import type { Logger } from '../log.ts';
import type { ToolRelay } from '../mcp/relay-port.ts';
import type { Outcome } from '../pipeline/events.ts';
import { type Job, WORK_QUEUE } from '../pipeline/job.ts';
import { budgetOf } from '../pipeline/next-step.ts';
import { createStoryStore } from '../pipeline/store.ts';
import type { Work } from '../pipeline/story.ts';
import { createLauncher } from '../process/launcher.ts';
import type { Database } from '../redis/database.ts';
import { createSessions } from '../sessions/sessions.ts';
import type { Limits } from '../sessions/task.ts';
import { createKeyedLock } from '../support/keyed-lock.ts';
import { createLoop } from '../support/loop.ts';
import { fingerprint, tail } from '../support/text.ts';
import { runCodeAttempt } from './code-attempt.ts';
import { startHeartbeat } from './heartbeat.ts';
import { createLink, type Link, releaseClaims } from './link.ts';
import { runMendAttempt } from './mend-attempt.ts';
import { openMirror } from './mirror.ts';
import { runReviewAttempt } from './review-attempt.ts';
import { createScripts } from './scripts.ts';
import { sweep } from './sweep.ts';
import { runVerifyAttempt } from './verify-attempt.ts';
import { createWorkspaces } from './workspace.ts';

const FENCE_CHECK_MS = 500;
/** A teardown that is cut short is run again before its checkout is next used. */
const TEARDOWN_AT_STOP_MS = 1500;
const SWEEP_MS = 60_000;

const WITH_AGENT = { code: runCodeAttempt, review: runReviewAttempt, mend: runMendAttempt };

const QUEUE_OPTIONS = {
  // The scheduler decides how much runs at once; this only has to be above that.
  concurrency: 128,
  lockDuration: 15_000,
  stalledInterval: 5000,
};

export interface WorkerOptions {
  db: Database;
  projectId: string;
  /** A path or a git URL. */
  repository: string;
  dataDir: string;
  env: NodeJS.ProcessEnv;
  accounts(): AccountConfig[];
  relay?: ToolRelay;
  /** For caps and teardown, which follow the file at once. For all else an attempt uses the configuration in its job. */
  config(): ProjectConfig;
  log: Logger;
}

export interface RunningWorker {
  /** Removes the worktrees of finished stories now, rather than within a minute. */
  tidy(): void;
  /** Ends every agent and gate, and saves their work. */
  stop(): Promise<void>;
}

/** A person renews these with the CLI, unseen by Gangline, and then expects a restart to be enough. */
async function retrySignIns(db: Database, accounts: AccountConfig[]): Promise<void> {
  const pool = createPool(db);
  const states = await pool.states(
    accounts.length > 0 ? accounts.filter(({ configDir }) => configDir) : orOwnSignIn([]),
  );
  await Promise.all(states.filter(({ status }) => status === 'expired').map(({ name }) => pool.restore(name)));
}

export async function startWorker(options: WorkerOptions): Promise<RunningWorker> {
  const { db, projectId, dataDir, env } = options;
  const name = `${hostname().replace(/\s/g, '-')}-${fingerprint(dataDir).slice(0, 6)}`;
  const launcher = createLauncher({ dataDir, env, log: options.log });
  const mirror = openMirror(dataDir, options.repository);
  const workspaces = createWorkspaces(dataDir, mirror, launcher);
  const runner = createAgentRunner({ launcher, dataDir, env, log: options.log });
  const sessions = createSessions({ db, runner, env, accounts: options.accounts, log: options.log });
  const store = createStoryStore(db);
  const tools = { mirror, workspaces, sessions, launcher, relay: options.relay, cleanRooms: join(dataDir, 'gates') };
  const storyLock = createKeyedLock();
  const running = new Map<AbortController, Promise<unknown>>();
  const stopping = new AbortController();
  const lastCall = new AbortController();

  async function attempt(job: Job, link: Link, signal: AbortSignal): Promise<Outcome> {
    const { story, attempt, config } = job;
    const log = options.log.child({ story: story.id, attempt: attempt.number });
    const logFile = join(dataDir, 'logs', String(story.id), `attempt-${attempt.number}.log`);
    async function save(branch: Branch): Promise<Work> {
      const work = { ...branch, attempt: attempt.number };
      await mirror.push(work.commit, attemptRef(projectId, story.id, attempt.number));
      await link.report({ type: 'saved', work });
      return work;
    }
    async function limits(): Promise<Limits> {
      const latest = options.config();
      return { ...latest, storyBudgetUsd: budgetOf((await store.find(story.id)) ?? story, latest) };
    }
    const assignment = {
      limits,
      job,
      link,
      signal,
      log,
      logFile,
      save,
      scripts: createScripts({ launcher, config, logFile, signal, lastCall: lastCall.signal, log }),
    };
    try {
      signal.throwIfAborted();
      await mkdir(dirname(logFile), { recursive: true });
      if (attempt.kind === 'verify' || attempt.kind === 'land') return await runVerifyAttempt(assignment, tools);
      const agent = config.agents.find((each) => each.name === attempt.agent);
      // It was taken out of project.toml a moment ago; the scheduler picks another.
      return agent ? await WITH_AGENT[attempt.kind](assignment, agent, tools) : { result: 'interrupted' };
    } catch (err) {
      if (signal.aborted) return { result: 'interrupted' };
      log.error({ err }, `Attempt ${attempt.number} of story ${story.id} failed`);
      return { result: 'setback', reason: `The worker failed: ${tail(messageOf(err), 400)}` };
    }
  }

  async function take(job: Job, control: AbortController): Promise<void> {
    const link = createLink(db, name, job.story.id, job.attempt.number);
    // A second delivery means that the first lost its lock. Ending the attempt fences that one out, if it still runs.
    if (stopping.signal.aborted || !(await link.claim())) {
      return link.report({ type: 'ended', outcome: { result: 'interrupted' } });
    }
    const fence = createLoop({
      name: 'The fence check',
      everyMs: FENCE_CHECK_MS,
      log: options.log,
      pass: async (): Promise<void> => void ((await link.isCurrent()) || control.abort()),
    });
    fence.wake();
    const outcome = await storyLock(job.story.id, () => attempt(job, link, control.signal)).finally(fence.stop);
    await link.report({ type: 'ended', outcome });
  }

  await launcher.endLeftovers();
  await releaseClaims(db, name);
  await retrySignIns(db, options.accounts());
  const heartbeat = startHeartbeat(db, name, sessions, options.log);

  const consumer = new Worker<Job>(
    WORK_QUEUE,
    ({ data }) => {
      const control = new AbortController();
      const taken = take(data, control).finally(() => running.delete(control));
      running.set(control, taken);
      return taken;
    },
    { connection: db.redis, prefix: db.prefix, ...QUEUE_OPTIONS },
  );
  consumer.on('error', (err) => options.log.debug({ err }, 'Work queue error'));

  const sweeper = createLoop({
    name: 'Removing finished worktrees',
    everyMs: SWEEP_MS,
    log: options.log,
    pass(): Promise<void> {
      const scripts = createScripts({
        launcher,
        config: options.config(),
        signal: stopping.signal,
        lastCall: lastCall.signal,
        log: options.log,
      });
      return sweep({
        db,
        projectId,
        mirror,
        workspaces,
        cleanRooms: tools.cleanRooms,
        storyLock,
        scripts,
        log: options.log,
      });
    },
  });
  sweeper.wake();

  return {
    tidy: sweeper.wake,
    async stop(): Promise<void> {
      stopping.abort();
      setTimeout(() => lastCall.abort(), TEARDOWN_AT_STOP_MS).unref();
      const closed = consumer.close();
      for (const control of running.keys()) control.abort();
      await Promise.allSettled([closed, sweeper.stop(), heartbeat.stop(), ...running.values()]);
    },
  };
}
