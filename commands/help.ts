import type { CommandReply } from '../src/chat/command.ts';
import { code, type Inline, inline, line, list } from '../src/chat/messages/message.ts';
import { clip, optional, restOfText } from './support/args.ts';
import { type Command, defineCommand } from './support/command.ts';
import { findCommand, suggestCommand, withSubcommands } from './support/lookup.ts';
import { joined, refusal, reply } from './support/reply.ts';
import { readsAsSentence } from './support/sentence.ts';

function entry({ usage, summary }: Command): Inline {
  return inline`${code(usage)}: ${summary}`;
}

function data(commands: Command[]): unknown {
  return {
    commands: commands.map(({ name, usage, summary, readOnly = false }) => ({ name, usage, summary, readOnly })),
  };
}

export const help = defineCommand({
  name: 'help',
  summary: 'List the commands, or explain one',
  readOnly: true,
  examples: ['help timer'],
  args: [optional(restOfText('COMMAND', 'a command'))],
  isSentence: (rest, commands) => readsAsSentence(rest) && !findCommand(commands, rest),
  uses: ['commands', 'request'],
  async run({ commands, request }, [topic]): Promise<CommandReply> {
    if (!topic) {
      const allowed = commands.filter(({ readOnly }) => readOnly || request.role === 'operator');
      return reply(
        data(allowed),
        line`Commands (N is a story's number):`,
        list(allowed.map(entry)),
        line`Anything else that you say, I take as conversation.`,
      );
    }
    const found = findCommand(commands, topic);
    if (!found) {
      const meant = suggestCommand(commands, topic);
      return refusal(line`There is no command "${clip(topic, 40)}". Try ${code(meant ? `help ${meant}` : 'help')}.`);
    }
    const variants = withSubcommands(commands, found.command);
    return reply(
      data(variants),
      variants.map((variant) => [
        line`${entry(variant)}.${variant.examples.length > 0 && inline` For example ${joined(variant.examples.map(code), ', ')}.`}`,
      ]),
    );
  },
});
