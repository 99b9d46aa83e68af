import { commands, createRegistry } from '../../../commands/registry.ts';
import type { Services } from '../../../commands/support/command.ts';
import { isCommand } from '../../../commands/support/lookup.ts';
import type { ProjectConfig, ProjectLocation } from '../../../config/types.ts';
import type { AccountList } from '../../../src/agents/accounts/account-list.ts';
import { type Chat, createChat } from '../../../src/chat/chat.ts';
import { redactingPoster } from '../../../src/chat/guards/redacting.ts';
import type { Git } from '../../../src/infra/git/git.ts';
import type { Logger } from '../../../src/infra/log.ts';
import type { Database } from '../../../src/infra/redis/database.ts';
import type { CallTool } from '../../../src/mcp/call.ts';
import { createPermissions } from '../../../src/mcp/permissions/permissions.ts';
import type { Pipeline } from '../../../src/pipeline/pipeline-port.ts';
import { createTimers } from '../../../src/pipeline/timers/timers.ts';
import { redactor } from '../../output.ts';
import type { Guards } from '../bot/guards.ts';
import { createInspection } from './inspection.ts';
import { wireTools } from './tools.ts';

export interface CommandOptions extends Pick<Services, 'ledger' | 'problems'> {
  accountList: AccountList;
  db: Database;
  git: Git;
  location: ProjectLocation;
  pipeline: Pipeline;
  guards: Guards;
  config(): ProjectConfig;
  /** Reads the board first. */
  fileProblems(): Promise<string[]>;
  log: Logger;
}

/** The registry and the two ways to it: chat, and the pipeline's tools. Nothing is started. */
export function wireCommands(options: CommandOptions): { chat: Chat; services: Services; callTool: CallTool } {
  const { db, pipeline, ledger, accountList, problems, guards, config, fileProblems, log } = options;
  const chat = redactingPoster(
    createChat({
      ...{ db, log },
      run: (request) => run(request),
      isCommand: (text) => isCommand(commands, text),
      onStranger: ({ user, replyTo }) =>
        guards.audit.record({
          who: user,
          from: `${replyTo.transport} ${replyTo.conversation}`,
          action: 'is on no allow-list',
          result: 'refused',
        }),
    }),
    redactor,
  );
  const permissions = createPermissions({
    db,
    chat,
    timeoutMs: () => config().permissionTimeoutSecs * 1000,
    redact: redactor.text,
  });
  const services: Services = {
    ...{ pipeline, ledger, accountList, permissions, problems, config, log },
    ...createInspection({ ...options, accounts: accountList.current }),
    timers: createTimers({ db, log, submit: chat.submit }),
    transportHealth: chat.health,
  };
  const run = guards.around(createRegistry(services));
  const call = wireTools(services, guards, { db, pipeline, permissions, chat, config, fileProblems, log });
  return { chat, services, callTool: async (...given) => redactor.deep(await call(...given)) };
}
