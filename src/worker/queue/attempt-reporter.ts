import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { Database } from '../../infra/redis/database.ts';
import { appendToStream } from '../../infra/redis/stream.ts';
import { type AgentRole, ROLE_OF } from '../../pipeline/machine/attempt.ts';
import type { AttemptReport, Report } from '../../pipeline/machine/attempt-report.ts';
import type { Story } from '../../pipeline/machine/story.ts';
import { pipelineKeys } from '../../pipeline/store/keys.ts';

// A claim reads "attempt worker token". The token makes a claim that is sent twice, after a reconnect, succeed twice.
const CLAIM = `
local id, attempt, claim, report = unpack(ARGV)
local held = redis.call('HGET', KEYS[1], id)
if held == claim then return 1 end
if redis.call('HGET', KEYS[2], id) ~= attempt or (held and string.match(held, '^%d+') == attempt) then return 0 end
redis.call('HSET', KEYS[1], id, claim)
redis.call('XADD', KEYS[3], '*', 'json', report)
return 1`;

const SAVE_TRANSCRIPT = `
if redis.call('HGET', KEYS[1], ARGV[1]) == ARGV[2] then redis.call('HSET', KEYS[2], ARGV[3], ARGV[4]) end`;

// Checks the version again, because the story may have been reopened and claimed since it was read.
const FORGET = `
local stories, archive, claims, transcripts = unpack(KEYS)
local id, version = unpack(ARGV, 1, 2)
local story = redis.call('HGET', stories, id) or redis.call('HGET', archive, id)
if string.match(story or '', '^{"version":(%d+)') ~= version then return 0 end
redis.call('HDEL', claims, id)
redis.call('HDEL', transcripts, unpack(ARGV, 3))
return 1`;

type WithoutAttempt<Kind> = Kind extends unknown ? Omit<Kind, 'attempt'> : never;

/** How one attempt reports to the pipeline, and learns whether it is still the current one. */
export interface AttemptReporter {
  /** True for only one caller, however often BullMQ delivers the job. */
  claim(): Promise<boolean>;
  /** False once the attempt was stopped or replaced. */
  isCurrent(): Promise<boolean>;
  /** True also for an attempt that was stopped, until a later one begins or the story is cleared away. */
  isLatest(): Promise<boolean>;
  report(report: WithoutAttempt<AttemptReport>): Promise<void>;
  saveTranscript(role: AgentRole, transcript: Buffer): Promise<void>;
  loadTranscript(role: AgentRole): Promise<Buffer | undefined>;
}

export function createAttemptReporter(db: Database, worker: string, storyId: number, attempt: number): AttemptReporter {
  const { claims, fences, reports, transcripts } = pipelineKeys(db);
  const id = String(storyId);
  const claim = `${attempt} ${worker} ${randomUUID()}`;
  const began: Report = { type: 'began', storyId, attempt, worker };
  return {
    claim: async () =>
      (await db.redis.eval(CLAIM, 3, claims, fences, reports, id, attempt, claim, JSON.stringify(began))) === 1,
    isLatest: async () => (await db.redis.hget(claims, id)) === claim,
    isCurrent: async () => (await db.redis.hget(fences, id)) === String(attempt),
    async report(report: WithoutAttempt<AttemptReport>): Promise<void> {
      await appendToStream(db, reports, { ...report, storyId, attempt });
    },
    async saveTranscript(role: AgentRole, transcript: Buffer): Promise<void> {
      await db.redis.eval(
        SAVE_TRANSCRIPT,
        2,
        claims,
        transcripts,
        id,
        claim,
        `${id}:${role}`,
        await promisify(gzip)(transcript),
      );
    },
    async loadTranscript(role: AgentRole): Promise<Buffer | undefined> {
      const packed = await db.redis.hgetBuffer(transcripts, `${id}:${role}`);
      return packed ? promisify(gunzip)(packed) : undefined;
    },
  };
}

/** Gives up what this worker held before it was killed, so that nobody waits for those jobs to stall. */
export async function releaseClaims(db: Database, worker: string): Promise<void> {
  for (const [id, claim] of Object.entries(await db.redis.hgetall(pipelineKeys(db).claims))) {
    const [attempt, holder] = claim.split(' ');
    if (holder !== worker) continue;
    await createAttemptReporter(db, worker, Number(id), Number(attempt)).report({
      type: 'ended',
      outcome: { result: 'interrupted' },
    });
  }
}

/** Drops a finished story's claim and transcripts. False, with nothing dropped, if it has changed since it was read. */
export async function forgetStory(db: Database, { id, version }: Pick<Story, 'id' | 'version'>): Promise<boolean> {
  const { stories, archive, claims, transcripts } = pipelineKeys(db);
  const sessions = Object.values(ROLE_OF).flatMap((role) => (role ? `${id}:${role}` : []));
  return (await db.redis.eval(FORGET, 4, stories, archive, claims, transcripts, id, version, ...sessions)) === 1;
}
