import { z } from 'zod';
import { line, message } from '../../chat/messages/message.ts';
import { postServiceNotice } from '../../chat/service-notices.ts';
import type { BackgroundPart } from '../../infra/async/loop.ts';
import type { Logger } from '../../infra/log.ts';
import type { Database } from '../../infra/redis/database.ts';
import { followStream, type StreamEntry, UnreadableEntry } from '../../infra/redis/stream.ts';
import { reportSchema, senderSchema } from '../machine/attempt-report.ts';
import type { Pipeline } from '../pipeline-port.ts';
import { pipelineKeys } from '../store/keys.ts';

const UNREADABLE =
  'A worker sent a report that cannot be read, so it was set aside. Check that every worker runs the same version of Gangline as "serve".';

/** Feeds the workers' reports to the state machine, in order. */
export function startReportReader(db: Database, pipeline: Pick<Pipeline, 'offer'>, log: Logger): BackgroundPart {
  async function handle({ value }: StreamEntry): Promise<void> {
    const { data, error } = reportSchema.safeParse(value);
    if (error) throw new UnreadableEntry(z.prettifyError(error));
    const { storyId, ...report } = data;
    const change = await pipeline.offer(storyId, report);
    if (!change) log.debug({ story: storyId, attempt: report.attempt }, 'Ignored a report from a stale attempt');
    else if (report.type === 'train-tested')
      await Promise.all(
        report.results.map((result) => pipeline.offer(result.storyId, { type: 'train-result', ...result })),
      );
  }

  /** The attempt's later reports may depend on the lost one, so it is ended. Its story goes on from what was saved. */
  async function onSetAside({ value }: StreamEntry): Promise<void> {
    const key = `unreadable-report:${new Date().toISOString().slice(0, 10)}`;
    await postServiceNotice(db, { key, level: 'attention', message: message(line`${UNREADABLE}`) });
    const sender = senderSchema.safeParse(value).data;
    if (!sender) return;
    const outcome = { result: 'setback', reason: 'Its worker sent a report that cannot be read.' } as const;
    await pipeline.offer(sender.storyId, { type: 'ended', attempt: sender.attempt, outcome });
  }

  const stream = pipelineKeys(db).reports;
  return followStream({ db, log, stream, consumer: 'pipeline', removeHandled: true, handle, onSetAside });
}
