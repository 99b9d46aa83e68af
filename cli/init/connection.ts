import type { BotConfig } from '../../config/types.ts';
import { createChat } from '../../src/chat/chat.ts';
import type { Incoming, Receive, Transport } from '../../src/chat/transport.ts';
import { pause } from '../../src/infra/async/waiting.ts';
import { UserError } from '../../src/infra/errors.ts';
import { silentLogger as log } from '../../src/infra/log.ts';
import { openProjectRedis } from '../../src/infra/redis/open.ts';
import { attachTransports } from '../../transports/attach.ts';
import type { Platform } from '../../transports/platform.ts';
import type { RunningTransport } from '../../transports/setup.ts';
import { type ReportProgress, withProgress } from '../progress.ts';
import { createShutdown, type Shutdown } from '../serve/shutdown.ts';
import type { InitContext } from './context.ts';
import { serveWebhooks } from './webhook-server.ts';

const POLL_MS = 100;
const CONNECT_WITHIN_MS = 60_000;

/** Sees each incoming message first. If it returns a result, the message goes no further. */
type Interceptor = (incoming: Incoming) => Awaited<ReturnType<Receive>> | undefined;

export interface InitConnection extends RunningTransport {
  intercept(interceptor: Interceptor): void;
}

interface ConnectionOptions extends Pick<InitContext, 'projectId' | 'host'> {
  platform: Platform;
  bot: BotConfig;
  signal: AbortSignal;
}

async function openConnection(
  options: ConnectionOptions,
  shutdown: Shutdown,
  onProgress: ReportProgress,
): Promise<InitConnection> {
  const { platform, bot, projectId, host, signal } = options;
  const { name } = platform;
  const { redisUrl } = bot;
  const { db, close } = await openProjectRedis({
    ...host,
    redisUrl,
    projectId,
    log,
    onProgress,
    signal,
    onLeaseLost: () => {},
  });
  shutdown.add('redis', close);
  // Never started, so it runs nothing. What allowed people send meanwhile is stored, and the service will run it.
  const chat = createChat({ db, log, run: () => Promise.reject(new Error('Nothing runs during init')) });
  shutdown.add('chat', chat.stop);
  let transport: Transport;
  let intercept: Interceptor = () => undefined;

  function attach(given: Transport): Promise<void> {
    const { start } = given;
    given.start = (receive) => start(async (incoming: Incoming) => intercept(incoming) ?? receive(incoming));
    transport = given;
    return chat.attach(given);
  }

  const transports = await attachTransports([platform], { ...host, db, log, chat: { ...chat, attach }, config: bot });
  if (chat.webhook('POST', `/webhook/${name}`)) shutdown.add('work', await serveWebhooks(chat, bot.server));

  async function until<Found>(check: () => Found | undefined | false, withinMs: number): Promise<Found | undefined> {
    for (const deadline = Date.now() + withinMs; Date.now() < deadline; await pause(POLL_MS, signal)) {
      signal.throwIfAborted();
      const found = check();
      if (found) return found;
    }
    return undefined;
  }

  async function connected(): Promise<void> {
    if (await until(() => transport.health().up, CONNECT_WITHIN_MS)) return;
    throw new UserError(transport.health().detail ?? 'It does not answer. Check its section of bot.toml.');
  }

  await connected();
  return {
    db,
    dataDir: host.dataDir,
    transport: () => transport,
    intercept(interceptor): void {
      intercept = interceptor;
    },
    apply: (config) => transports.apply({ ...bot, platforms: { [name]: config } }).then(connected),
    waitFor: (activity, check, withinMs) => withProgress(activity, (show) => until(() => check(show), withinMs)),
  };
}

/** Runs one platform's real transport for as long as `use` takes, without the rest of the service. */
export async function withConnection<Result>(
  options: ConnectionOptions,
  use: (connection: InitConnection) => Promise<Result>,
): Promise<Result> {
  const shutdown = createShutdown(log);
  try {
    return await use(await withProgress('Connecting', (progress) => openConnection(options, shutdown, progress)));
  } finally {
    await shutdown.run();
  }
}
