import type { AccountConfig, BotConfig } from '../../../config/types.ts';
import type { RunCommand } from '../../../src/chat/command.ts';
import { type AuditLog, audited, openAuditLog } from '../../../src/chat/guards/audit-log.ts';
import { rateLimited } from '../../../src/chat/guards/rate-limit.ts';
import { redactingReplies } from '../../../src/chat/guards/redacting.ts';
import { createLoop } from '../../../src/infra/async/loop.ts';
import { keepPrivate } from '../../../src/infra/files/keep-private.ts';
import type { Logger } from '../../../src/infra/log.ts';
import { describeStoryChange } from '../../../src/pipeline/notices/wording.ts';
import { FILE_EDIT, type Pipeline } from '../../../src/pipeline/pipeline-port.ts';
import { redactor } from '../../output.ts';
import type { Shutdown } from '../shutdown.ts';

export interface GuardOptions {
  dataDir: string;
  botFile: string;
  bot(): BotConfig;
  accounts(): AccountConfig[];
  pipeline: Pick<Pipeline, 'onChange'>;
  shutdown: Shutdown;
  log: Logger;
}

export interface Guards {
  audit: AuditLog;
  /** Every way to the registry goes through this. */
  around(run: RunCommand): RunCommand;
  /** Call it when bot.toml has changed. */
  refresh(): void;
}

export function startGuards({ dataDir, botFile, bot, accounts, pipeline, shutdown, log }: GuardOptions): Guards {
  const audit = openAuditLog(dataDir, redactor, log);
  shutdown.add('redis', audit.flush);
  pipeline.onChange(({ story, changes }, by) => {
    if (by !== FILE_EDIT) return;
    const action = `#${story.id}: ${changes.map(describeStoryChange).join(' ') || 'Its settings were changed.'}`;
    audit.record({ who: 'someone with the checkout', from: 'the board', action, result: 'done' });
  });

  let known = accounts().map(({ name }) => name);
  function followAccounts(): void {
    redactor.learn([bot(), accounts()]);
    const names = accounts().map(({ name }) => name);
    const added = names.filter((name) => !known.includes(name)).map((name) => `account add ${name}`);
    const removed = known.filter((name) => !names.includes(name)).map((name) => `account remove ${name}`);
    for (const action of [...added, ...removed])
      audit.record({ who: 'the owner', from: 'the accounts', action, result: 'done' });
    known = names;
  }
  const loop = createLoop({ name: 'Following the accounts', everyMs: 1000, log, pass: async () => followAccounts() });
  shutdown.add('work', loop.stop);

  function refresh(): void {
    followAccounts();
    void keepPrivate(botFile, log);
  }
  refresh();
  loop.wake();
  return {
    audit,
    refresh,
    around: (run) =>
      redactingReplies(
        rateLimited(audited(run, audit), () => bot().commandsPerMinute),
        redactor,
      ),
  };
}
