import type { CommandButton } from '../../chat/buttons/buttons.ts';
import { hasPassed } from '../machine/review.ts';
import type { Story } from '../machine/story.ts';
import { storyFingerprint } from '../machine/story-fingerprint.ts';

/** The commands that can unstick a story, as buttons. Each is refused once the story has changed. */
export function buttonsFor(story: Story): CommandButton[] {
  const { id, stuck, work, attempt } = story;
  if (!stuck || attempt?.recheck) return [];
  const mark = storyFingerprint(story);
  const approve: CommandButton = { label: 'Approve', command: `approve ${id}`, mark, style: 'primary' };
  const asks = `What should the coder of #${id} change?`;
  const reject: CommandButton = { label: 'Reject', command: `reject ${id}`, mark, style: 'danger', asks };
  const recheck = { label: 'Recheck', command: `recheck ${id}`, mark };
  const unblock = { label: 'Unblock', command: `unblock ${id}`, mark };
  if (stuck.cause === 'budget') {
    return [
      { label: 'Raise the cap', command: `budget ${id}`, mark, asks: `What is the new cap for #${id}, in dollars?` },
    ];
  }
  if (!work)
    return story.briefing.report && story.type === 'spike' && stuck.status === 'review_hold'
      ? [approve, reject]
      : [unblock];
  if (stuck.status !== 'review_hold') return [unblock, reject, recheck];
  return hasPassed(story) ? [approve, reject, recheck] : [recheck, reject];
}
