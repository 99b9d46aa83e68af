import type { CommandReply } from '../src/chat/command.ts';
import { line } from '../src/chat/messages/message.ts';
import type { Conversations } from '../src/conversation/conversation-port.ts';
import { UserError } from '../src/infra/errors.ts';
import { word } from './support/args.ts';
import { defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';

const onOrOff = word('on|off', 'on or off', (typed) => (typed === 'on' || typed === 'off' ? typed === 'on' : null));

function requireConversations(conversations: Conversations | undefined): Conversations {
  if (!conversations) throw new UserError('Only a person can give that command, by typing it in chat.');
  return conversations;
}

export const reset = defineCommand({
  name: 'reset',
  summary: 'Start the conversation here afresh',
  examples: [],
  args: [],
  uses: ['conversations', 'request'],
  async run({ conversations, request }): Promise<CommandReply> {
    const hadOne = await requireConversations(conversations).reset(request.replyTo);
    return reply(
      { reset: hadOne },
      line`${hadOne ? 'I have forgotten our conversation here. The stories are as they were.' : 'There is no conversation here to forget.'}`,
    );
  },
});

export const ambient = defineCommand({
  name: 'ambient',
  summary: 'Have me answer every message here, or only when addressed',
  examples: ['ambient on'],
  args: [onOrOff],
  uses: ['conversations', 'request'],
  async run({ conversations, request }, [isOn]): Promise<CommandReply> {
    await requireConversations(conversations).setAmbient(request.replyTo, isOn);
    return reply(
      { ambient: isOn },
      line`${isOn ? 'Ambient is on: I answer here without being addressed.' : 'Ambient is off: in a shared room I answer only when addressed.'}`,
    );
  },
});
