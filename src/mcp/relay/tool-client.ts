import { randomUUID } from 'node:crypto';
import type { Database } from '../../infra/redis/database.ts';
import { parseStored } from '../../infra/redis/stored-json.ts';
import type { CallTool, ToolResult } from '../call.ts';
import { fromToolServerSchema, REPEAT_MS, type ToToolServer, toolServerChannel } from './protocol.ts';

const WITHDRAWN: ToolResult = { isError: true, text: 'The call was withdrawn.' };
const NO_ANSWER: ToolResult = {
  isError: true,
  text: '"gangline serve" is not answering, so this call has no result. Check whether it took effect, then try again.',
};

/** Sends tool calls to the tool server in `serve`. A call fails once the server has been silent for `answerTimeoutMs`. */
export async function connectToolClient(
  db: Database,
  answerTimeoutMs: number,
): Promise<{ call: CallTool; close(): void }> {
  const answerOn = db.key('tool-answers', randomUUID());
  const waiting = new Map<string, (result?: ToolResult) => void>();
  const listener = db.connect();
  listener.on('message', (_channel: string, json: string) => {
    // An invalid message counts as no answer, so its call is repeated and in the end times out.
    const message = parseStored(fromToolServerSchema, json);
    if (message) waiting.get(message.id)?.(message.result);
  });
  await listener.subscribe(answerOn);

  function send(message: ToToolServer): void {
    // Dropped during an outage: a lost call is repeated anyway, and a queued one would arrive too late.
    if (db.isUp()) db.redis.publish(toolServerChannel(db), JSON.stringify(message)).catch(() => undefined);
  }

  return {
    close: () => listener.disconnect(),
    call: (call, signal) =>
      new Promise((resolve) => {
        if (signal.aborted) return resolve(WITHDRAWN);
        const repeat = (): void => send({ call, answerOn });
        const repeater = setInterval(repeat, REPEAT_MS);
        const answerTimeout = setTimeout(giveUp, answerTimeoutMs, NO_ANSWER);
        const withdraw = (): void => giveUp(WITHDRAWN);

        function finish(result: ToolResult): void {
          clearInterval(repeater);
          clearTimeout(answerTimeout);
          signal.removeEventListener('abort', withdraw);
          waiting.delete(call.id);
          resolve(result);
        }

        function giveUp(result: ToolResult): void {
          send({ withdraw: call.id });
          finish(result);
        }

        signal.addEventListener('abort', withdraw);
        waiting.set(call.id, (result) => (result ? finish(result) : answerTimeout.refresh()));
        repeat();
      }),
  };
}
