import type { Chat } from '../../src/chat/chat.ts';
import { line, message } from '../../src/chat/messages/message.ts';
import type { Logger } from '../../src/infra/log.ts';
import { fingerprint } from '../../src/infra/text.ts';

/** Tells the log and chat of a file that cannot be read. The same words go to chat once a day, across restarts too. */
export function reportProblem(problem: string, chat: Pick<Chat, 'announce'> | undefined, log: Logger): void {
  log.warn({ announced: chat !== undefined }, problem);
  const key = `problem:${new Date().toISOString().slice(0, 10)}:${fingerprint(problem)}`;
  chat
    ?.announce({ key, level: 'attention', message: message(line`${problem}`) })
    .catch((err: unknown) => log.warn({ err }, 'Could not announce a problem'));
}
