import { dayAt, hasReached } from '../agents/cost/caps.ts';
import { createLedger } from '../agents/cost/ledger.ts';
import { TERMINAL } from '../chat/address.ts';
import type { CommandReply, CommandRequest } from '../chat/command.ts';
import type { AmbientRooms } from '../chat/inbox/ambient-rooms.ts';
import { type Message, message } from '../chat/messages/message.ts';
import { conversationIdOf, isLocal } from './conversation-id.ts';
import type { Conversations } from './conversation-port.ts';
import { createMemoryStore } from './memory.ts';
import { conversationAgent } from './prompt.ts';
import { createSpecDraftStore } from './spec-drafts.ts';
import { createTurnQueue, type TurnQueue, type TurnQueueOptions } from './turn-queue.ts';
import { DAY_IS_SPENT, forViewers, noAccount, THINKING, TOO_MANY, tooLong } from './wording.ts';

const LONGEST_MESSAGE = 40_000;

export interface ConversationOptions extends Omit<TurnQueueOptions, 'drafts' | 'memories'> {
  chat: TurnQueueOptions['chat'] & Pick<AmbientRooms, 'setAmbient'>;
  /** The names of the commands that a viewer may use. */
  viewerCommands: string[];
}

/** Only private replies and the terminal need words: elsewhere a typing indicator or a preview shows progress. */
function acknowledgement({ replyTo }: CommandRequest): CommandReply {
  const needsWords = replyTo.private || replyTo.transport === TERMINAL;
  return { ok: true, followUp: true, message: needsWords ? THINKING : message() };
}

export function createConversations(options: ConversationOptions): Conversations & Pick<TurnQueue, 'start' | 'stop'> {
  const { db, chat, sessions, location, config, viewerCommands } = options;
  const ledger = createLedger(db);
  const drafts = createSpecDraftStore(db, location);
  const queue = createTurnQueue({ ...options, drafts, memories: createMemoryStore(db) });

  async function refusalFor({ text }: CommandRequest): Promise<Message | undefined> {
    if (text.length > LONGEST_MESSAGE) return tooLong(LONGEST_MESSAGE);
    const { timezone, dailyBudgetUsd } = config();
    const [spent, accounts] = await Promise.all([ledger.dayTotal(dayAt(Date.now(), timezone)), sessions.accountAt()]);
    if (hasReached(spent, dailyBudgetUsd)) return DAY_IS_SPENT;
    const accountAt = accounts[conversationAgent(config()).cli];
    return accountAt === 0 ? undefined : noAccount(accountAt, timezone);
  }

  async function hear(request: CommandRequest): Promise<CommandReply> {
    if (request.role !== 'operator') return { ok: false, message: forViewers(viewerCommands) };
    const conversationId = conversationIdOf(request.replyTo);
    const saved = await drafts.saveIfAsked(conversationId, request.text);
    if (saved) return saved;
    if (await queue.hasTaken(request)) return acknowledgement(request);
    const refusal = await refusalFor(request);
    if (refusal) return { ok: false, message: refusal };
    return (await queue.add(conversationId, request)) ? acknowledgement(request) : { ok: false, message: TOO_MANY };
  }

  return {
    hear,
    reset: (where) => queue.clear(conversationIdOf(where)),
    setAmbient: async (where, on) => (isLocal(where) ? undefined : chat.setAmbient(where, on)),
    start: queue.start,
    stop: queue.stop,
  };
}
