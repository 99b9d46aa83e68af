import type { BotConfig } from '../../config/types.ts';
import { createChat } from '../../src/chat/chat.ts';
import type { Incoming, Transport } from '../../src/chat/transport.ts';
import { UserError } from '../../src/errors.ts';
import { silentLogger as log } from '../../src/log.ts';
import { openProjectRedis } from '../../src/redis/open.ts';
import { pause } from '../../src/support/waiting.ts';
import { attachTransports } from '../../transports/index.ts';
import { PLATFORM_NAMES, type PlatformName } from '../platforms/index.ts';
import type { Line } from '../platforms/platform.ts';
import { type Doing, withProgress } from '../progress.ts';
import { createShutdown, type Shutdown } from '../serve/shutdown.ts';
import type { Step } from './step.ts';
import { serveWebhooks } from './webhook-server.ts';

const LOOK_EVERY_MS = 100;
const CONNECT_WITHIN_MS = 60_000;

export interface LineOptions extends Pick<Step, 'projectId' | 'host'> {
  name: PlatformName;
  bot: BotConfig;
  signal: AbortSignal;
}

async function openLine(options: LineOptions, shutdown: Shutdown, onProgress: Doing): Promise<Line> {
  const { name, bot, projectId, host, signal } = options;
  const { redisUrl } = bot;
  const { db, close } = await openProjectRedis({
    ...host,
    redisUrl,
    projectId,
    log,
    onProgress,
    onLeaseLost: () => {},
  });
  shutdown.add('redis', close);
  // Never started, so it runs nothing. What allowed people send meanwhile is stored, and the service will run it.
  const chat = createChat({ db, log, run: () => Promise.reject(new Error('Nothing runs during init')) });
  shutdown.add('chat', chat.stop);
  let transport: Transport;
  let intercept: Parameters<Line['listen']>[0] = () => undefined;

  function attach(given: Transport): Promise<void> {
    const { start } = given;
    given.start = (receive) => start(async (incoming: Incoming) => intercept(incoming) ?? receive(incoming));
    transport = given;
    return chat.attach(given);
  }

  const others = Object.fromEntries(PLATFORM_NAMES.map((each) => [each, undefined]));
  const alone = (config: BotConfig): BotConfig => ({ ...config, ...others, [name]: config[name] });
  const transports = await attachTransports({ ...host, db, log, chat: { ...chat, attach }, config: alone(bot) });
  if (chat.webhook('POST', `/webhook/${name}`)) shutdown.add('work', await serveWebhooks(chat, bot.server));

  async function until<Found>(look: () => Found | undefined | false, withinMs: number): Promise<Found | undefined> {
    for (const deadline = Date.now() + withinMs; Date.now() < deadline; await pause(LOOK_EVERY_MS, signal)) {
      signal.throwIfAborted();
      const found = look();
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
    ...{ db, until, dataDir: host.dataDir },
    transport: () => transport,
    listen(listener): void {
      intercept = listener;
    },
    apply: (config) => transports.apply(alone(config)).then(connected),
  };
}

/** Runs one platform's real transport for as long as `use` takes, without the rest of the service. */
export async function withLine<Result>(options: LineOptions, use: (line: Line) => Promise<Result>): Promise<Result> {
  const shutdown = createShutdown(log);
  try {
    return await use(await withProgress('Connecting', (doing) => openLine(options, shutdown, doing)));
  } finally {
    await shutdown.run();
  }
}
