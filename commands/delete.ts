import type { CommandReply } from '../src/chat/command.ts';
import { code, line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { UserError } from '../src/infra/errors.ts';
import type { Story } from '../src/pipeline/machine/story.ts';
import { storyFingerprint } from '../src/pipeline/machine/story-fingerprint.ts';
import { optional, storyNumber, word } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { refusal, reply } from './support/reply.ts';
import { dependantsOf, storyData, titles } from './support/story-summary.ts';
import { timerReminder } from './support/timer-summary.ts';

const confirmation = word('confirm', 'the word confirm, or nothing', (typed) => typed === 'confirm' || null);

function reasonsToConfirm({ attempt, work, ending, type, briefing: { report } }: Story): string[] {
  const reasons = [
    attempt?.agent && `${attempt.agent} is working on it`,
    work && ending?.kind !== 'landed' && 'it has work that has not landed',
    !work && type === 'spike' && report && 'it has findings',
  ];
  return reasons.flatMap((reason) => reason || []);
}

function askForConfirmation(story: Story, reasons: string[], dependants: Story[]): CommandReply {
  const command = `delete ${story.id} confirm`;
  return {
    ...refusal(
      line`${title(story)} is not deleted yet, because ${reasons.join(', and ')}.`,
      dependants.length > 0 && line`${titles(dependants)} would be left waiting for it.`,
      line`${code(command)} deletes it all the same.`,
    ),
    data: { story: storyData(story), deleted: false, confirmWith: command },
    buttons: [{ label: 'Delete', command, mark: storyFingerprint(story), style: 'danger' }],
  };
}

export const deleteStory = defineCommand({
  name: 'delete',
  summary: 'Remove a story and its file; asks first if it has work',
  examples: ['delete 42'],
  args: [storyNumber, optional(confirmation)],
  uses: ['pipeline', 'timers', 'config', 'origin', 'request'],
  async run({ pipeline, timers, config, origin, request }, [id, isConfirmed]): Promise<CommandReply> {
    // A replayed request finds no story. That is not an error: `send` below returns the first result again.
    const existing = await pipeline.story(id).catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
    });
    const dependants = dependantsOf(id, await pipeline.stories());
    const reasons = existing && !isConfirmed ? reasonsToConfirm(existing) : [];
    if (existing && reasons.length > 0) return askForConfirmation(existing, reasons, dependants);

    // Without a confirmation, delete only if the story is unchanged: an agent may have started since it was read.
    const ifMark = origin.ifMark ?? (existing && !isConfirmed ? storyFingerprint(existing) : undefined);
    const { before, story } = await pipeline.send(id, { type: 'delete' }, { ...origin, ifMark });
    const hasCommits = Boolean(before.work || before.attempt?.running) && before.ending?.kind !== 'landed';
    return {
      ...reply(
        { story: storyData(story), deleted: true, dependants: dependants.map((dependant) => dependant.id) },
        line`Deleted ${title(story)}.${before.attempt?.running && before.attempt.agent && ` ${before.attempt.agent} is stopping.`}`,
        line`${hasCommits && ['Its commits stay under ', code('refs/gangline/'), '. ']}Putting its file, ${code(`${story.stem}.md`)}, back on the board restores it.`,
        dependants.length > 0 &&
          line`${titles(dependants)} cannot start until you take ${id} out of ${code('depends_on')}.`,
        timerReminder(await timers.ofStory(id), request.receivedAt, config().timezone),
      ),
      // Git may not track the board, and then this is the only copy left.
      file: { name: `${story.stem}.md`, text: await pipeline.text(id) },
    };
  },
});
