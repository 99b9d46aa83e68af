import { fingerprint } from '../../infra/text.ts';
import type { Story } from './story.ts';

/** Stands for what a person saw of a story. A button carries it, so that a tap on an old one does nothing. */
export function storyFingerprint({ id, stuck, work, lastAttemptNumber }: Story): string {
  return fingerprint(JSON.stringify([id, stuck?.status, work?.commit, lastAttemptNumber])).slice(0, 12);
}
