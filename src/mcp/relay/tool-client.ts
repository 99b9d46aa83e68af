import { randomUUID } from 'node:crypto';
import type { Database } from '../../infra/redis/database.ts';
import {
  type CallTool,
  type FromToolServer,
  REPEAT_MS,
  type ToolResult,
  type ToToolServer,
  toolServerChannel,
} from '../call.ts';

const WITHDRAWN: ToolResult = { isError: true, text: 'The call was withdrawn.' };
const NO_ANSWER: ToolResult = {
  isError: true,
  text: '"gangline serve" is not answering, so this call has no result. Check whether it took effect, then try again.',
};

/** A worker's end of the way to the desk in `serve`. A call fails once it has heard nothing for `answerTimeoutMs`. */
export async function connectToolClient(
  db: Database,
  answerTimeoutMs: number,
): Promise<{ call: CallTool; close(): void }> {
  const answerOn = db.key('tool-answers', randomUUID());
  const waiting = new Map<string, (result?: ToolResult) => void>();
  const listener = db.connect();
  listener.on('message', (_channel: string, json: string) => {
    const { id, result }: FromToolServer = JSON.parse(json);
    waiting.get(id)?.(result);
  });
  await listener.subscribe(answerOn);

  function send(message: ToToolServer): void {
    // What is lost is repeated, and what waited out an outage would arrive too late.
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
