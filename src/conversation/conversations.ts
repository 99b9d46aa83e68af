import { dayAt, hasReached } from '../agents/cost/caps.ts';
import { createLedger } from '../agents/cost/ledger.ts';
import { TERMINAL } from '../chat/address.ts';
import type { CommandReply, CommandRequest } from '../chat/command.ts';
import type { Ambient } from '../chat/inbox/ambient.ts';
import { type Message, message } from '../chat/messages/message.ts';
import { isLocal, placeOf } from './conversation-id.ts';
import type { Conversations } from './conversation-port.ts';
import { createDrafts } from './drafts.ts';
import { createMemories } from './memory.ts';
import { conversationAgent } from './prompt.ts';
import { createQueue, type Queue, type QueueOptions } from './queue.ts';
import { DAY_IS_SPENT, forViewers, noAccount, THINKING, TOO_MANY, tooLong } from './wording.ts';

const LONGEST_MESSAGE = 40_000;

export interface ConversationOptions extends Omit<QueueOptions, 'drafts' | 'memories'> {
  chat: QueueOptions['chat'] & Pick<Ambient, 'setAmbient'>;
  /** The names of the commands that a viewer may use. */
  viewerCommands: string[];
}

/** Typing or a first version of the answer shows that it is coming, except in private and in the terminal. */
function receipt({ replyTo }: CommandRequest): CommandReply {
  const needsWords = replyTo.private || replyTo.transport === TERMINAL;
  return { ok: true, followUp: true, message: needsWords ? THINKING : message() };
}

export function createConversations(options: ConversationOptions): Conversations & Pick<Queue, 'start' | 'stop'> {
  const { db, chat, sessions, location, config, viewerCommands } = options;
  const ledger = createLedger(db);
  const drafts = createDrafts(db, location);
  const queue = createQueue({ ...options, drafts, memories: createMemories(db) });

  async function obstacle({ text }: CommandRequest): Promise<Message | undefined> {
    if (text.length > LONGEST_MESSAGE) return tooLong(LONGEST_MESSAGE);
    const { timezone, dailyBudgetUsd } = config();
    const [spent, accounts] = await Promise.all([ledger.dayTotal(dayAt(Date.now(), timezone)), sessions.accountAt()]);
    if (hasReached(spent, dailyBudgetUsd)) return DAY_IS_SPENT;
    const accountAt = accounts[conversationAgent(config()).cli];
    return accountAt === 0 ? undefined : noAccount(accountAt, timezone);
  }

  async function hear(request: CommandRequest): Promise<CommandReply> {
    if (request.role !== 'operator') return { ok: false, message: forViewers(viewerCommands) };
    const place = placeOf(request.replyTo);
    const saved = await drafts.saveIfAsked(place, request.text);
    if (saved) return saved;
    if (await queue.hasTaken(request)) return receipt(request);
    const refusal = await obstacle(request);
    if (refusal) return { ok: false, message: refusal };
    return (await queue.add(place, request)) ? receipt(request) : { ok: false, message: TOO_MANY };
  }

  return {
    hear,
    reset: (where) => queue.clear(placeOf(where)),
    setAmbient: async (where, on) => (isLocal(where) ? undefined : chat.setAmbient(where, on)),
    start: queue.start,
    stop: queue.stop,
  };
}
