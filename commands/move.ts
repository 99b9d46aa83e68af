import type { CommandReply } from '../src/chat/command.ts';
import { code, line } from '../src/chat/messages/message.ts';
import { title } from '../src/chat/messages/story-title.ts';
import { isFinished, STAGES, type Stage } from '../src/pipeline/machine/story.ts';
import { howToUnstick } from '../src/pipeline/notices/wording.ts';
import { STAGE_FOLDERS } from '../src/pipeline/story-format/story-name.ts';
import { afterTo, storyNumber, word } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { dependantsOf, storyData, titles } from './support/story-summary.ts';
import { timerReminder } from './support/timer-summary.ts';

function parseStage(typed: string): Stage | null {
  const name = typed.replace(/\/$/, '').replace(/^archive$/, 'archived');
  return STAGES.find((stage) => stage === name || STAGE_FOLDERS[stage] === name) ?? null;
}

export const move = defineCommand({
  name: 'move',
  summary: 'Put a story in another stage; done closes it without a merge',
  examples: ['move 42 backlog', 'move 42 done'],
  args: [storyNumber, afterTo(word('STAGE', `a stage (${STAGES.join(', ')})`, parseStage))],
  uses: ['pipeline', 'timers', 'config', 'origin', 'request'],
  async run({ pipeline, timers, config, origin, request }, [id, to]): Promise<CommandReply> {
    const { before, story } = await pipeline.send(id, { type: 'moved', to }, origin);
    const data = { story: storyData(story), from: before.stage };
    if (before.stage === to) return reply(data, line`${title(story)} is in ${to} already.`);

    const isClosed = isFinished(story) && !isFinished(before);
    const dependants = isClosed ? dependantsOf(id, await pipeline.stories()) : [];
    const isAtGates = (to === 'qa' || to === 'merge') && !story.stuck;
    return reply(
      data,
      line`Moved ${title(story)} from ${before.stage} to ${to}${isClosed && ': closed without merge'}.`,
      isClosed && story.work && line`Its work is kept, and ${code(`move ${id} backlog`)} reopens it.`,
      dependants.length > 0 && line`${titles(dependants)} depended on it, and will go ahead without it.`,
      isAtGates &&
        line`${story.work ? 'It still has to pass the gates to land.' : 'It has no work to test, so it will be blocked there.'}`,
      story.stuck && line`It is still ${story.stuck.status}: ${howToUnstick(story)}.`,
      timerReminder(await timers.ofStory(id), request.receivedAt, config().timezone),
    );
  },
});
