import type { CommandReply } from '../src/chat/command.ts';
import { code, line } from '../src/chat/messages/message.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';
import { titles } from './support/story-summary.ts';

export const pause = defineCommand({
  name: 'pause',
  summary: 'Let nothing new start or land',
  examples: [],
  args: [],
  uses: ['pipeline'],
  async run({ pipeline }): Promise<CommandReply> {
    const wasPaused = await pipeline.isPaused();
    await pipeline.setPaused(true);
    const running = (await pipeline.stories()).filter(
      ({ attempt }) => attempt && !(attempt.stopping && !attempt.restart),
    );
    return reply(
      { paused: true, running: running.map(({ id }) => id) },
      line`${wasPaused ? 'The pipeline is paused already.' : 'Paused.'} Nothing new starts or lands until ${code('resume')}.`,
      running.length > 0 && line`${titles(running)} will finish the step under way; ${code('stop N')} ends one now.`,
    );
  },
});

export const resume = defineCommand({
  name: 'resume',
  summary: 'Go on after a pause',
  examples: [],
  args: [],
  uses: ['pipeline'],
  async run({ pipeline }): Promise<CommandReply> {
    const wasPaused = await pipeline.isPaused();
    await pipeline.setPaused(false);
    return reply(
      { paused: false },
      line`${wasPaused ? 'Resumed: stories start and land again.' : 'The pipeline is not paused.'}`,
    );
  },
});
