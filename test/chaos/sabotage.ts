import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildCopy } from '../deploy/build-copy.ts';

export interface Patch {
  file: string;
  from: string;
  to: string;
}

export const NO_FENCING: Patch[] = [
  { file: 'src/pipeline/machine/reports.ts', from: 'attempt?.number !== report.attempt', to: '!attempt' },
  { file: 'src/worker/queue/attempt-reporter.ts', from: '(await db.redis.hget(claims, id)) === claim', to: 'true' },
  {
    file: 'src/worker/queue/attempt-reporter.ts',
    from: '(await db.redis.hget(fences, id)) === String(attempt)',
    to: 'true',
  },
  // The replacement is no longer ended either, and would keep the gates waiting for its lock on the story.
  { file: 'src/worker/worker.ts', from: 'storyLock(job.story.id,', to: 'storyLock(Math.random(),' },
];

export const NO_DEDUPLICATION: Patch[] = [
  { file: 'src/chat/lanes/lane-store.ts', from: "1, 'NX', 'EX'", to: "1, 'EX'" },
  {
    file: 'src/pipeline/store/story-store.ts',
    from: "seen.keyOf(once ?? '')",
    to: 'seen.keyOf(String(Math.random()))',
  },
];

/** Throws unless the text stands there exactly once, so that a guard that has moved is not left in place unnoticed. */
export function patched(root: string, { file, from, to }: Patch) {
  const parts = readFileSync(join(root, file), 'utf8').split(from);
  if (parts.length === 2) return parts.join(to);
  throw new Error(`${file} holds "${from}" ${parts.length - 1} times. Bring test/chaos/sabotage.ts up to date.`);
}

/** Builds the command line with a guard taken out. The project's own files are not touched. */
export const buildWith = (patches: Patch[]) =>
  buildCopy((root) => {
    for (const patch of patches) writeFileSync(join(root, patch.file), patched(root, patch));
  });
