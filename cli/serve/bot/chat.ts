import { commands } from '../../../commands/registry.ts';
import { isCommand } from '../../../commands/support/lookup.ts';
import { type Chat, type ChatOptions, createChat } from '../../../src/chat/chat.ts';
import type { AuditLog } from '../../../src/chat/guards/audit-log.ts';
import { redactingPoster } from '../../../src/chat/guards/redacting.ts';
import { redactor } from '../../output.ts';

export interface GuardedChatOptions extends Pick<ChatOptions, 'db' | 'log' | 'run'> {
  audit: AuditLog;
}

/** The inbox and the outbox. Secrets are masked in what is posted, and strangers go to the audit log. */
export function createGuardedChat({ audit, ...options }: GuardedChatOptions): Chat {
  const chat = createChat({
    ...options,
    isCommand: (text) => isCommand(commands, text),
    onStranger: ({ user, replyTo }) =>
      audit.record({
        who: user,
        from: `${replyTo.transport} ${replyTo.conversation}`,
        action: 'is on no allow-list',
        result: 'refused',
      }),
  });
  return redactingPoster(chat, redactor);
}
