import type { ProjectConfig } from '../../config/types.ts';
import type { AccountList } from '../../src/agents/accounts/account-list.ts';
import type { Ledger } from '../../src/agents/cost/ledger-port.ts';
import type { CommandReply, CommandRequest } from '../../src/chat/command.ts';
import type { Conversations } from '../../src/conversation/conversation-port.ts';
import type { Logger } from '../../src/infra/log.ts';
import type { Permissions } from '../../src/mcp/permissions/permission-port.ts';
import type { Origin, PipelinePort } from '../../src/pipeline/pipeline-port.ts';
import type { Timers } from '../../src/pipeline/timers/timers.ts';
import type { Inspector } from '../../src/server/inspect/inspector.ts';
import type { SkillCatalog } from '../../src/server/inspect/skill-catalog.ts';
import type { StatusSnapshot } from '../../src/server/inspect/status-snapshot.ts';
import { type Arg, readArgs, type Values } from './args.ts';

export interface TransportHealth {
  name: string;
  up: boolean;
  detail?: string;
}

export interface Services {
  pipeline: PipelinePort;
  statusSnapshot(): Promise<StatusSnapshot>;
  ledger: Ledger;
  timers: Timers;
  accountList: Pick<AccountList, 'report' | 'retry'>;
  inspector: Inspector;
  skills: SkillCatalog;
  /** Without it, all text is read as a command, as tools need. */
  conversations?: Conversations;
  permissions: Permissions;
  config(): ProjectConfig;
  transportHealth(): TransportHealth[];
  /** Configuration and story files that cannot be read. */
  problems(): string[];
  log: Logger;
}

/** What a command may pick its dependencies from. */
export interface Supplies extends Services {
  commands: Command[];
  request: CommandRequest;
  /** Goes with every write, so that a replay of the request changes nothing. */
  origin: Origin;
}

interface Description {
  /** One word, or two for a form with its own arguments and rights: `timer list`. */
  name: string;
  summary: string;
  /** Viewers may run it. */
  readOnly?: boolean;
  examples: string[];
  /** Whether arguments that fit are a sentence all the same. By default: a question, unless the command only reads. */
  isSentence?(rest: string, commands: Command[]): boolean;
}

type Action = (supplies: Supplies) => Promise<CommandReply>;

export interface Command extends Description {
  usage: string;
  /** Reads the arguments, or throws a UsageError. Nothing happens until the result is called. */
  prepare(text: string): Action;
}

interface Definition<Args extends Arg<unknown>[]> extends Description {
  args: [...Args];
  run(supplies: Supplies, values: Values<Args>): Promise<CommandReply>;
}

export function defineCommand<Args extends Arg<unknown>[]>({ args, run, ...description }: Definition<Args>): Command {
  return {
    ...description,
    usage: [description.name, ...args.map((arg) => arg.usage)].join(' '),
    prepare(text): Action {
      const values = readArgs<Args>(args, text);
      return (supplies) => run(supplies, values);
    },
  };
}
