import { Queue } from 'bullmq';
import type { ProjectConfig } from '../../config/types.ts';
import type { Logger } from '../log.ts';
import type { Database } from '../redis/database.ts';
import { followStream } from '../redis/stream.ts';
import { createLoop } from '../support/loop.ts';
import { postBulletin } from './bulletins.ts';
import { type Job, type Report, WORK_QUEUE } from './job.ts';
import { pipelineKeys } from './keys.ts';
import type { Pipeline } from './pipeline.ts';
import type { Plan } from './plan.ts';
import { newsOf } from './plan-news.ts';

const RECONCILE_MS = 5000;

export interface Scheduler {
  wake(): void;
  stop(): Promise<void>;
}

export interface SchedulerOptions {
  db: Database;
  pipeline: Pipeline;
  config(): ProjectConfig;
  folder: string;
  /** What an agent should read besides the story. */
  background?(text: string): Promise<Pick<Job, 'specs'>>;
  log: Logger;
}

/** Carries out the plan, gives every live attempt a job, and feeds the workers' reports to the state machine. */
export function startScheduler({ db, pipeline, config, folder, background, log }: SchedulerOptions): Scheduler {
  const queue = new Queue<Job>(WORK_QUEUE, { connection: db.redis, prefix: db.prefix });
  queue.on('error', (error) => log.debug({ err: error }, 'work queue error'));
  let queued = new Set<string>();
  let reconciledAt = 0;

  /** Adding a job twice is harmless: BullMQ ignores an id that it holds, and an attempt can be claimed only once. */
  async function queueJobs(): Promise<void> {
    const isReconciling = Date.now() - reconciledAt >= RECONCILE_MS;
    const live = new Set<string>();
    for (const story of await pipeline.stories()) {
      const { attempt } = story;
      if (!attempt || attempt.kind === 'land') continue;
      const jobId = `story-${story.id}-attempt-${attempt.number}`;
      live.add(jobId);
      if (queued.has(jobId) && (!isReconciling || (await queue.getJobState(jobId)) !== 'unknown')) continue;
      const text = await pipeline.text(story.id);
      const job = {
        story,
        attempt,
        text,
        config: config(),
        folder,
        specs: [],
        ...(attempt.agent && (await background?.(text))),
      };
      await queue.add(attempt.kind, job, { jobId, removeOnComplete: true, removeOnFail: true });
    }
    queued = live;
    if (isReconciling) reconciledAt = Date.now();
  }

  let posted = new Set<string>();
  async function postNews(plan: Plan): Promise<void> {
    const news = newsOf(plan, config(), Date.now());
    for (const bulletin of news) if (!posted.has(bulletin.key)) await postBulletin(db, bulletin);
    posted = new Set(news.map(({ key }) => key));
  }

  const loop = createLoop({
    name: 'Scheduling',
    everyMs: RECONCILE_MS,
    log,
    async pass(): Promise<number> {
      const plan = await pipeline.plan();
      for (const { id, decision } of plan.decisions) await pipeline.offer(id, decision);
      await queueJobs();
      await postNews(plan);
      return plan.nextAt;
    },
  });

  const reports = followStream({
    db,
    log,
    stream: pipelineKeys(db).reports,
    consumer: 'pipeline',
    removeHandled: true,
    async handle({ value }): Promise<void> {
      const { storyId, ...report } = value as Report;
      const change = await pipeline.offer(storyId, report);
      if (!change) log.debug({ story: storyId, attempt: report.attempt }, 'Ignored a report from a stale attempt');
    },
  });

  pipeline.onChange(loop.wake);
  pipeline.onResume(loop.wake);
  loop.wake();
  return {
    wake: loop.wake,
    async stop(): Promise<void> {
      await Promise.all([loop.stop(), reports.stop()]);
      await queue.close();
    },
  };
}
