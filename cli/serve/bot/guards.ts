import type { AccountConfig, BotConfig } from '../../../config/types.ts';
import type { RunCommand } from '../../../src/chat/command.ts';
import { type AuditLog, audited, openAuditLog } from '../../../src/chat/guards/audit-log.ts';
import { rateLimited } from '../../../src/chat/guards/rate-limit.ts';
import { redactingReplies } from '../../../src/chat/guards/redacting.ts';
import { createLoop } from '../../../src/infra/async/loop.ts';
import { keepPrivate } from '../../../src/infra/files/keep-private.ts';
import type { Logger } from '../../../src/infra/log.ts';
import { redactor } from '../../output.ts';
import type { Settings } from '../settings.ts';
import type { Shutdown } from '../shutdown.ts';

export interface GuardOptions {
  dataDir: string;
  settings: Settings<BotConfig>;
  accounts(): AccountConfig[];
  shutdown: Shutdown;
  log: Logger;
}

export interface Guards {
  audit: AuditLog;
  /** Every way to the registry goes through this. */
  around(run: RunCommand): RunCommand;
}

/** The audit log, the rate limit and the masking of secrets. They follow bot.toml and the accounts. */
export function startGuards({ dataDir, settings, accounts, shutdown, log }: GuardOptions): Guards {
  const audit = openAuditLog(dataDir, redactor, log);
  shutdown.add('redis', audit.flush);

  let known = accounts().map(({ name }) => name);
  function followAccounts(): void {
    redactor.learn([settings.current(), accounts()]);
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
    void keepPrivate(settings.file, log);
  }
  refresh();
  settings.onChange(refresh);
  loop.wake();
  return {
    audit,
    around: (run) =>
      redactingReplies(
        rateLimited(audited(run, audit), () => settings.current().commandsPerMinute),
        redactor,
      ),
  };
}
