import type { CommandReply } from '../src/chat/command.ts';
import { line } from '../src/chat/messages/message.ts';
import { word } from './support/args.ts';
import { type Command, defineCommand } from './support/command.ts';
import { reply } from './support/reply.ts';

// Required, because "allow" alone could answer a request that arrived after the one that the person read.
const requestId = word('ID', 'the id of the request, which "status" lists', (typed) =>
  /\d/.test(typed) ? typed : null,
);

function permissionCommand(name: 'allow' | 'deny', summary: string): Command<'permissions' | 'request'> {
  const allowed = name === 'allow';
  return defineCommand({
    name,
    summary,
    examples: [`${name} p7`],
    args: [requestId],
    uses: ['permissions', 'request'],
    async run({ permissions, request }, [id]): Promise<CommandReply> {
      const answered = await permissions.answer(id, allowed, request.user);
      return reply({ request: answered, allowed }, line`${allowed ? 'Allowed' : 'Denied'}: ${answered.summary}`);
    },
  });
}

export const allow = permissionCommand('allow', 'Let an agent do what it asked permission for');
export const deny = permissionCommand('deny', 'Refuse what an agent asked permission for');
