import type { Logger } from '../../infra/log.ts';
import type { Database } from '../../infra/redis/database.ts';
import {
  type CallTool,
  type FromToolServer,
  type ToolCall,
  type ToolResult,
  type ToToolServer,
  toolServerChannel,
} from '../call.ts';

const CALLER_TIMEOUT_MS = 30_000;
const RESULT_TTL_SECONDS = 600;

export interface ToolServerOptions {
  db: Database;
  log: Logger;
  call: CallTool;
}

/** Runs the calls that the relays pass on. One that is under way at `stop` is repeated to the next desk. */
export async function startToolServer({ db, log, call: run }: ToolServerOptions): Promise<{ stop(): void }> {
  const running = new Map<string, { caller: AbortController; callerTimeout: NodeJS.Timeout }>();

  async function resultOf(call: ToolCall, signal: AbortSignal): Promise<ToolResult> {
    const key = db.key('tool-result', call.id);
    const earlier = await db.redis.get(key);
    if (earlier) return JSON.parse(earlier);
    const result = await run(call, signal);
    await db.redis.set(key, JSON.stringify(result), 'EX', RESULT_TTL_SECONDS);
    return result;
  }

  async function receive(json: string): Promise<void> {
    const message: ToToolServer = JSON.parse(json);
    if ('withdraw' in message) return running.get(message.withdraw)?.caller.abort();
    const { call, answerOn } = message;
    const answer = (reply: FromToolServer): Promise<number> => db.redis.publish(answerOn, JSON.stringify(reply));
    if (running.get(call.id)?.callerTimeout.refresh()) return void (await answer({ id: call.id }));

    const caller = new AbortController();
    const callerTimeout = setTimeout(() => caller.abort(), CALLER_TIMEOUT_MS);
    running.set(call.id, { caller, callerTimeout });
    try {
      await answer({ id: call.id, result: await resultOf(call, caller.signal) });
    } finally {
      clearTimeout(callerTimeout);
      running.delete(call.id);
    }
  }

  const listener = db.connect();
  listener.on('message', (_channel: string, json: string) => {
    receive(json).catch((err: unknown) => db.isUp() && log.warn({ err }, 'Could not answer a tool call'));
  });
  await listener.subscribe(toolServerChannel(db));
  return {
    stop(): void {
      listener.disconnect();
      for (const { callerTimeout } of running.values()) clearTimeout(callerTimeout);
    },
  };
}
