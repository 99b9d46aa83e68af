import { join } from 'node:path';
import { createKeyedLock } from '../../infra/async/keyed-lock.ts';
import type { Git } from '../../infra/git/git.ts';
import type { Logger } from '../../infra/log.ts';
import type { Database } from '../../infra/redis/database.ts';
import { pruneAgentScratch, pruneCaches, pruneStoryFolders, pruneTranscripts } from './folders.ts';
import { createPackJoiner, pruneConversationMirror, pruneMirror } from './mirror.ts';
import { pruneArchive, pruneCosts, pruneOutbox, pruneWorkers } from './redis.ts';
import { pruneRefs } from './refs.ts';
import { scheduleCleanup } from './schedule.ts';

const OFTEN = { firstAfterMs: 60_000, everyMs: 60_000 };

/** Bounds Redis and the repository's refs. For `serve` alone. */
export function startProjectRetention(options: { db: Database; git: Git; projectId: string; log: Logger }): {
  stop(): Promise<void>;
} {
  const { db, git, projectId, log } = options;
  return scheduleCleanup(
    (now) => [
      () => pruneArchive(db, now),
      () => pruneCosts(db, now),
      () => pruneWorkers(db, now),
      () => pruneOutbox(db, now, log),
      () => pruneRefs(db, git, projectId, now),
    ],
    log,
  );
}

/** Bounds a data folder. For the one process that holds it: `serve` or a worker. */
export function startFolderRetention(options: { db: Database; dataDir: string; log: Logger }): {
  stop(): Promise<void>;
} {
  const { db, dataDir, log } = options;
  const conversation = join(dataDir, 'conversation');
  const joiners = [dataDir, conversation].map(createPackJoiner);
  const lock = createKeyedLock();
  const packing = scheduleCleanup(
    (now, signal) => joiners.map((joinPacks) => () => lock('mirror', () => joinPacks(now, signal))),
    log,
    OFTEN,
  );
  const pruning = scheduleCleanup(
    (now, signal) => [
      () => pruneStoryFolders(db, dataDir, now),
      () => pruneAgentScratch(dataDir, now),
      () => pruneTranscripts(db, dataDir, now),
      () => pruneCaches(db, dataDir, now),
      () => lock('mirror', () => pruneMirror(db, dataDir, now, signal)),
      () => lock('mirror', () => pruneConversationMirror(conversation, now, signal)),
    ],
    log,
  );
  return { stop: async () => void (await Promise.all([packing.stop(), pruning.stop()])) };
}
