import type { Logger } from '../../infra/log.ts';
import type { Database } from '../../infra/redis/database.ts';
import { createSeenIds } from '../../infra/redis/seen-ids.ts';
import { parseStored } from '../../infra/redis/stored-json.ts';
import { type CallTool, type ToolCall, type ToolResult, toolCallSchema, toolResultSchema } from '../call.ts';
import { type FromToolServer, toolServerChannel, toToolServerSchema } from './protocol.ts';

const CALLER_TIMEOUT_MS = 30_000;
const RESULT_TTL_SECONDS = 600;
const INVALID_CALL: ToolResult = {
  isError: true,
  text: '"gangline serve" cannot read this call, so nothing was done. It and the worker must run the same version.',
};

export interface ToolServerOptions {
  db: Database;
  log: Logger;
  call: CallTool;
}

/** Runs the calls that the relays forward. A call that `stop` interrupts is sent again to the next tool server. */
export async function startToolServer({ db, log, call: run }: ToolServerOptions): Promise<{ stop(): void }> {
  const running = new Map<string, { caller: AbortController; callerTimeout: NodeJS.Timeout }>();
  const results = createSeenIds(db, 'tool-result', { seconds: RESULT_TTL_SECONDS, schema: toolResultSchema });

  async function resultOf(call: ToolCall, signal: AbortSignal): Promise<ToolResult> {
    return (await results.resultOf(call.id)) ?? results.remember(call.id, await run(call, signal));
  }

  async function receive(json: string): Promise<void> {
    const message = parseStored(toToolServerSchema, json);
    if (!message) return log.warn('Ignored an invalid message on the channel for tool calls');
    if ('withdraw' in message) return running.get(message.withdraw)?.caller.abort();
    const answer = (reply: FromToolServer): Promise<number> =>
      db.redis.publish(message.answerOn, JSON.stringify(reply));
    const { data: call, error } = toolCallSchema.safeParse(message.call);
    if (!call) {
      log.warn({ call: message.call.id, issues: error.issues }, 'Refused an invalid tool call');
      return void (await answer({ id: message.call.id, result: INVALID_CALL }));
    }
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
