import type { CommandReply, RunCommand } from '../src/chat/command.ts';
import { code, line, list } from '../src/chat/message.ts';
import { accounts, accountsRetry } from './accounts.ts';
import { approve } from './approve.ts';
import { budget } from './budget.ts';
import { cost } from './cost.ts';
import { costCsv } from './cost-csv.ts';
import { help } from './help.ts';
import { newStory } from './new.ts';
import { recheck } from './recheck.ts';
import { reject } from './reject.ts';
import { show } from './show.ts';
import { start } from './start.ts';
import { status } from './status.ts';
import { stop } from './stop.ts';
import { isBlank, UsageError } from './support/args.ts';
import type { Command, Services } from './support/command.ts';
import { explainFailure } from './support/failure.ts';
import { bare, correction, findCommand, formsOf } from './support/lookup.ts';
import { refusal } from './support/reply.ts';
import { timer } from './timer.ts';
import { timerCancel } from './timer-cancel.ts';
import { timerEvery } from './timer-every.ts';
import { timerList } from './timer-list.ts';
import { unblock } from './unblock.ts';

/** In the order that help lists them. */
export const commands: Command[] = [
  status,
  show,
  cost,
  costCsv,
  accounts,
  accountsRetry,
  newStory,
  start,
  stop,
  unblock,
  recheck,
  approve,
  reject,
  budget,
  timer,
  timerEvery,
  timerList,
  timerCancel,
  help,
];

function notACommand(text: string): CommandReply {
  const meant = correction(commands, text);
  return refusal(
    meant
      ? line`I do not know that command. Did you mean ${code(meant)}?`
      : line`I do not know that command. ${code('help')} lists the ones I do.`,
  );
}

function wrongArguments(command: Command, error: UsageError): CommandReply {
  const forms = formsOf(commands, command).map(({ usage, examples }) => [
    code(usage),
    examples[0] && [', as in ', code(examples[0])],
  ]);
  return refusal(line`${error.message} Usage:`, list(forms));
}

export function createRegistry(services: Services): RunCommand {
  return async (request) => {
    const found = findCommand(commands, isBlank(bare(request.text)) ? 'help' : request.text);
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
