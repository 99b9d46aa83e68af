import { DAY } from '../../infra/time/time-words.ts';
import { isFinished, type Story } from '../../pipeline/machine/story.ts';

/** How long each thing is kept. docs/backup.md has the same table. */
export const KEEP = {
  deadWorker: 1 * DAY,
  agentScratch: 7 * DAY,
  mirrorObjects: 14 * DAY,
  attemptLogs: 30 * DAY,
  transcripts: 30 * DAY,
  unsentMessages: 30 * DAY,
  history: 90 * DAY,
  unlandedWork: 90 * DAY,
  packageCaches: 90 * DAY,
  costs: 400 * DAY,
};

/** A story that the store does not know may only have a broken file, so it never counts as finished. */
export function finishedBefore(story: Story | undefined, instant: number): boolean {
  return story !== undefined && isFinished(story) && !story.attempt && story.enteredStageAt < instant;
}
