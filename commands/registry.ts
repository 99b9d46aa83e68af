import type { CommandReply, RunCommand } from '../src/chat/command.ts';
import { code, line, list } from '../src/chat/messages/message.ts';
import { accounts, accountsRetry } from './accounts.ts';
import { approve } from './approve.ts';
import { assign } from './assign.ts';
import { budget } from './budget.ts';
import { ambient, reset } from './conversation.ts';
import { cost } from './cost.ts';
import { costCsv } from './cost-csv.ts';
import { deleteStory } from './delete.ts';
import { diff } from './diff.ts';
import { git } from './git.ts';
import { help } from './help.ts';
import { htop } from './htop.ts';
import { log } from './log.ts';
import { move } from './move.ts';
import { newStory } from './new.ts';
import { pause, resume } from './pause.ts';
import { allow, deny } from './permission.ts';
import { recheck } from './recheck.ts';
import { reject } from './reject.ts';
import { show } from './show.ts';
import { skills } from './skills.ts';
import { start } from './start.ts';
import { status } from './status.ts';
import { stop } from './stop.ts';
import { isBlank, UsageError } from './support/args.ts';
import type { Command, Services } from './support/command.ts';
import { explainFailure } from './support/failure.ts';
import { commandText, findCommand, isConversation, suggestCommand, withSubcommands } from './support/lookup.ts';
import { refusal } from './support/reply.ts';
import { tell } from './tell.ts';
import { timer } from './timer.ts';
import { timerCancel } from './timer-cancel.ts';
import { timerEvery } from './timer-every.ts';
import { timerList } from './timer-list.ts';
import { unblock } from './unblock.ts';

/** In the order that help lists them. */
export const commands: Command[] = [
  status,
  show,
  diff,
  log,
  git,
  htop,
  skills,
  cost,
  costCsv,
  accounts,
  accountsRetry,
  newStory,
  start,
  stop,
  tell,
  assign,
  move,
  deleteStory,
  unblock,
  recheck,
  approve,
  reject,
  allow,
  deny,
  budget,
  pause,
  resume,
  timer,
  timerEvery,
  timerList,
  timerCancel,
  ambient,
  reset,
  help,
];

function notACommand(text: string): CommandReply {
  const meant = suggestCommand(commands, text);
  return refusal(
    meant
      ? line`I do not know that command. Did you mean ${code(meant)}?`
      : line`I do not know that command. ${code('help')} lists the ones I do.`,
  );
}

function wrongArguments(command: Command, error: UsageError): CommandReply {
  const variants = withSubcommands(commands, command).map(({ usage, examples }) => [
    code(usage),
    examples[0] && [', as in ', code(examples[0])],
  ]);
  return refusal(line`${error.message} Usage:`, list(variants));
}

export function createRegistry(services: Services, known: Command[] = commands): RunCommand {
  return async (request) => {
    const text = isBlank(commandText(request.text)) ? 'help' : request.text;
    // Only a button sets `ifMark`. What a button sends is always a command, even if it reads like a sentence.
    if (services.conversations && !request.ifMark && isConversation(commands, text)) {
      return services.conversations.hear(request).catch((error) => explainFailure(error, request, services.log));
    }
    const found = findCommand(known, text);
    if (!found) return notACommand(request.text);
    const { command, rest } = found;
    if (request.role !== 'operator' && !command.readOnly) {
      return refusal(
        line`You are a viewer, so you cannot use ${code(command.name)}. ${code('help')} lists what you can.`,
      );
    }
    try {
      const origin = { by: request.user, once: request.id, ifMark: request.ifMark };
      return await command.prepare(rest)({ ...services, commands, request, origin });
    } catch (error) {
      if (error instanceof UsageError) return wrongArguments(command, error);
      return explainFailure(error, request, services.log);
    }
  };
}
