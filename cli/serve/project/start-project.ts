import { configFile } from '../../../config/location.ts';
import type { ProjectConfig } from '../../../config/types.ts';
import { createLedger } from '../../../src/agents/cost/ledger.ts';
import type { Chat } from '../../../src/chat/chat.ts';
import { relayServiceNotices } from '../../../src/chat/service-notices.ts';
import { withCurrentSignal } from '../../../src/infra/git/with-current-signal.ts';
import type { SandboxStatus } from '../../../src/infra/sandbox/status.ts';
import { startToolRelay } from '../../../src/mcp/relay/relay.ts';
import type { ToolRelay } from '../../../src/mcp/relay/relay-port.ts';
import { startToolServer } from '../../../src/mcp/relay/tool-server.ts';
import { isFinished } from '../../../src/pipeline/machine/story.ts';
import { createPipeline } from '../../../src/pipeline/pipeline.ts';
import type { Pipeline } from '../../../src/pipeline/pipeline-port.ts';
import type { BoardSync } from '../../../src/pipeline/story-files/board-sync.ts';
import { removeEndpoint, resolveApiToken, writeEndpoint } from '../../../src/server/http/endpoint-file.ts';
import { startHttpServer } from '../../../src/server/http/server.ts';
import { createSkillsFor } from '../../../src/worker/attempts/skills-prompt.ts';
import { startWorker } from '../../../src/worker/worker.ts';
import { attachTransports } from '../../../transports/attach.ts';
import { PLATFORMS } from '../../../transports/index.ts';
import { redactor } from '../../output.ts';
import { startAccounts } from '../bot/accounts.ts';
import { startGuards } from '../bot/guards.ts';
import { readiness } from '../bot/readiness.ts';
import { startWeb, type Web } from '../bot/web-chat.ts';
import { wireCommands } from './commands.ts';
import { startConversations } from './conversation.ts';
import type { Foundation, ServiceOptions } from './open-project.ts';
import { startOperations } from './retention.ts';
import { startEngine } from './start-pipeline.ts';

export interface Service {
  url: string;
  web: Web;
  root: string;
  dataDir: string;
  chat: Chat;
  pipeline: Pipeline;
  relay: ToolRelay;
  config(): ProjectConfig;
  /** Absent if no agents or gates run here. */
  sandbox?: SandboxStatus;
}

/** Wires everything that `serve` runs. */
export async function wire(options: ServiceOptions, foundation: Foundation): Promise<Service> {
  const { env, log, shutdown } = options;
  const { location, projectId, dataDir, db, settings, sandbox } = foundation;
  // Git is ended when the lease can no longer be trusted, a landing's above all.
  const git = withCurrentSignal(foundation.git, db.suspension.signal);
  const { root } = location;
  const { project: config, bot } = settings;
  const started: { board?: BoardSync } = {};

  const ledger = createLedger(db);
  const botFile = configFile(location, 'bot.toml');
  const accounts = await startAccounts({ db, ledger, dataDir, botFile, env, log, configured: () => bot().accounts });
  shutdown.add('work', accounts.stop);
  const { accountList } = accounts;
  const pipeline = createPipeline({ db, ledger, config, files: () => started.board });
  const guards = startGuards({ dataDir, botFile, bot, accounts: accountList.current, pipeline, shutdown, log });
  const { chat, services, callTool } = wireCommands({
    ...{ db, git, location, pipeline, ledger, accountList, guards, config, log },
    problems: () => [...settings.problems(), ...(started.board?.problems() ?? [])],
    fileProblems: async () => (await started.board?.check()) ?? [],
  });
  shutdown.add('chat', chat.stop);
  if (options.terminal) await chat.attach(options.terminal);
  const transports = await attachTransports(PLATFORMS, { chat, db, dataDir, log, config: bot() });

  const { metrics } = startOperations({
    ...{ db, git, projectId, dataDir, pipeline, ledger, accountList, shutdown, log },
    transportHealth: chat.health,
    zone: () => config().timezone,
  });

  // The port is taken before any work begins, so that a clash stops the start while that costs nothing.
  let isServing = false;
  const token = await resolveApiToken(dataDir, bot().server.apiToken);
  redactor.learn({ token });
  const web = await startWeb({
    ...{ db, git, location, dataDir, chat, pipeline, services, guards, bot, shutdown, log },
    apiToken: token,
    syncFiles: async (id) => (await started.board?.sync(id)) ?? true,
  });
  const http = await startHttpServer({
    ...{ ...bot().server, apiToken: token, db, chat, pipeline, ledger, accounts, callTool, metrics, log },
    board: web.routes,
    redact: redactor.text,
    zone: () => config().timezone,
    readiness: () => readiness({ db, chat, isServing }),
  });
  shutdown.add('chat', http.close);

  const { board, scheduler } = await startEngine({
    db,
    pipeline,
    chat,
    git,
    location,
    projectId,
    config,
    shutdown,
    log,
  });
  shutdown.add('records', relayServiceNotices(db, chat, log).stop);
  const relay = await startToolRelay({ db, log });
  shutdown.add('records', relay.close);
  // It outlasts the agents, so that it hears them withdraw their requests.
  shutdown.add('chat', (await startToolServer({ db, log, call: callTool })).stop);
  services.conversations = await startConversations({
    ...{ db, dataDir, location, env, chat, relay, config, shutdown, log },
    accounts: accountList.current,
    historySize: () => bot().historySize,
  });
  if (options.worker) {
    const worker = await startWorker({
      ...{ db, projectId, repository: root, dataDir, env, config, relay, log },
      accounts: accountList.current,
      skillsFor: createSkillsFor(db, env),
    });
    shutdown.add('work', worker.stop);
    pipeline.onChange(({ story }) => isFinished(story) && worker.sweepNow());
  }

  function applySettings(): void {
    guards.refresh();
    scheduler.wake();
    transports.apply(bot()).catch((err: unknown) => log.error({ err }, 'Could not apply bot.toml'));
  }
  started.board = board;
  Object.assign(foundation.started, { chat, applySettings });
  applySettings();

  await chat.start();
  await services.timers.start();
  shutdown.add('work', services.timers.stop);
  await writeEndpoint(dataDir, { url: http.url, token });
  shutdown.add('work', () => {
    isServing = false;
    return removeEndpoint(dataDir);
  });
  isServing = true;
  return { url: http.url, web, sandbox, root, dataDir, chat, pipeline, relay, config };
}
