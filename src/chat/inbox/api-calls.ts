import { EventEmitter, once } from 'node:events';
import type { Database } from '../../infra/redis/database.ts';
import { createSeenIds } from '../../infra/redis/seen-ids.ts';
import { API } from '../address.ts';
import type { RunCommand } from '../command.ts';
import type { Attachment } from '../messages/message.ts';
import { toPlainText } from '../messages/plain-text.ts';

export interface ApiCall {
  /** A call that is repeated with the same id has its effect once. */
  id: string;
  text: string;
  /** If the command goes on after its reply, wait for its result too, until this aborts. */
  waitUntil?: AbortSignal;
}

export interface ApiAnswer {
  ok: boolean;
  text: string;
  data?: unknown;
  file?: Attachment;
  /** The command is still going on, and its result is not in `text`. */
  followUp?: true;
}

type FollowUp = Pick<ApiAnswer, 'ok' | 'text'>;

/** Commands from the HTTP API. The caller waits for the answer, so they need neither inbox nor outbox. */
export interface ApiCalls {
  ask(call: ApiCall): Promise<ApiAnswer>;
  followUp(conversation: string, result: FollowUp): Promise<void>;
}

export function createApiCalls(db: Database, run: RunCommand): ApiCalls {
  const arrivals = new EventEmitter().setMaxListeners(0);
  const followUps = createSeenIds<FollowUp>(db, 'follow-up');

  /** Results are stored because one can come before the wait begins, or before a caller's second try. */
  async function awaitFollowUp(conversation: string, signal: AbortSignal): Promise<FollowUp | undefined> {
    const arrived = once(arrivals, followUps.keyOf(conversation), { signal }).catch(() => undefined);
    return (await followUps.resultOf(conversation)) ?? ((await arrived) && followUps.resultOf(conversation));
  }

  return {
    async ask({ id, text, waitUntil }): Promise<ApiAnswer> {
      const replyTo = { transport: API, conversation: id };
      const reply = await run({
        id: `${API}:${id}`,
        text,
        user: API,
        role: 'operator',
        replyTo,
        receivedAt: Date.now(),
      });
      const answer = { ok: reply.ok, text: toPlainText(reply.message), data: reply.data, file: reply.file };
      if (!reply.followUp) return answer;
      const result = waitUntil && (await awaitFollowUp(id, waitUntil));
      if (!result) return { ...answer, text: answer.text || 'Working on it.', followUp: true };
      return { ...answer, ok: answer.ok && result.ok, text: [answer.text, result.text].filter(Boolean).join('\n\n') };
    },
    async followUp(conversation, result): Promise<void> {
      await followUps.remember(conversation, result);
      arrivals.emit(followUps.keyOf(conversation));
    },
  };
}
