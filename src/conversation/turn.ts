import type { ProjectConfig, ProjectLocation } from '../../config/types.ts';
import type { Sessions } from '../agents/sessions/sessions.ts';
import { readSpecs, type Spec } from '../agents/specs.ts';
import { API, EVERYONE } from '../chat/address.ts';
import type { CommandRequest } from '../chat/command.ts';
import { line, message } from '../chat/messages/message.ts';
import { toPlainText } from '../chat/messages/plain-text.ts';
import type { ToolRelay } from '../mcp/relay/relay-port.ts';
import { toMessage } from './markdown.ts';
import { type MemoryStore, type TurnAnswer, trimMemory, withExchange } from './memory.ts';
import { conversationAgent, systemPrompt, turnPrompt } from './prompt.ts';
import type { ReadOnlyCheckout } from './read-only-checkouts.ts';
import { missingSpecs, takeDraft } from './spec-drafts.ts';
import { cutShort, SPECS_OFFER, whyUnfinished } from './wording.ts';

const MOST_STARTS = 3;
const LONGEST_ANSWER = 24_000;

export interface TurnServices {
  sessions: Sessions;
  relay: Pick<ToolRelay, 'grant'>;
  memories: MemoryStore;
  location: ProjectLocation;
  config(): ProjectConfig;
  historySize(): number;
}

export interface ConversationTurn {
  conversationId: string;
  request: CommandRequest;
  checkout: ReadOnlyCheckout;
  signal: AbortSignal;
  onText(text: string): void;
}

function answerFrom(said: string, specs: Spec[], offersSpecs: boolean): TurnAnswer {
  const { rest, draft } = takeDraft(said, missingSpecs(specs));
  const { children } = toMessage(rest.length > LONGEST_ANSWER ? `${rest.slice(0, LONGEST_ANSWER)} …` : rest);
  const isBlank = toPlainText({ type: 'root', children }).trim() === '';
  const body = isBlank ? message(line`${draft ? 'Here is my draft.' : 'I have nothing to add.'}`).children : children;
  return { ok: true, draft, message: { type: 'root', children: offersSpecs ? [...body, SPECS_OFFER] : body } };
}

/** Gives the answer to one message, and remembers both. Undefined if it was stopped. Safe to repeat after a crash. */
export async function takeTurn(tools: TurnServices, turn: ConversationTurn): Promise<TurnAnswer | undefined> {
  const { sessions, relay, memories, location, config, historySize } = tools;
  const { conversationId, request, checkout, signal, onText } = turn;
  const { id, user, role, replyTo } = request;
  const memory = trimMemory(await memories.load(conversationId), historySize());
  const before = memory.turn?.id === id ? memory.turn : { id, starts: 0 };
  if (before.answer) return before.answer;
  if (before.starts >= MOST_STARTS) return { ok: false, message: cutShort(`I was interrupted ${MOST_STARTS} times.`) };

  const { baseBranch, passEnv, timezone: zone } = config();
  const agent = conversationAgent(config());
  const [cwd, specs] = await Promise.all([checkout.open(baseBranch, signal), readSpecs(location)]);
  if (signal.aborted) return undefined;
  memory.turn = { id, starts: before.starts + 1 };
  await memories.save(conversationId, memory);

  // An API caller waits for one message, which must be the answer, so a tool's questions go to chat.
  const grant = relay.grant({ kind: 'person', user, role, replyTo: replyTo.transport === API ? EVERYONE : replyTo });
  let runs = before.starts;
  const session = sessions.open({
    ...{ agent, cwd, passEnv, signal, onText, logFile: checkout.logFile, tools: grant },
    ...{ story: null, stage: 'conversation', readOnly: true },
    systemPrompt: systemPrompt(agent, baseBranch, specs),
    prompt: (resumed) =>
      turnPrompt(request, {
        now: Date.now(),
        zone,
        recap: resumed ? [] : memory.exchanges,
        wasInterrupted: runs++ > 0,
      }),
    limits: async () => ({ ...config(), storyBudgetUsd: undefined }),
    earlier: memory.session && {
      id: memory.session.id,
      saved: () => memories.loadTranscript(conversationId),
      trustDisk: true,
    },
    onNewSession(sessionId): Promise<void> {
      memory.session = { id: sessionId, holds: memory.exchanges.length };
      return memories.save(conversationId, memory);
    },
  });
  const ending = await session.run().finally(grant.revoke);
  if (ending.kind === 'aborted') return undefined;

  const isFinished = ending.kind === 'finished';
  const mayOffer = isFinished && !memory.hasOfferedSpecs && missingSpecs(specs).length > 0;
  const answer = isFinished
    ? answerFrom(ending.summary, specs, mayOffer && !/\bspecs\b/i.test(`${request.text} ${ending.summary}`))
    : { ok: false, message: cutShort(whyUnfinished(ending, agent)) };
  const answered = isFinished ? ending.summary : toPlainText(answer.message);
  const after = trimMemory(
    withExchange(memory, { user, at: request.receivedAt, said: request.text, answered }),
    historySize(),
  );
  const transcript = after.session && (await session.transcript());
  if (transcript || !after.session) await memories.saveTranscript(conversationId, transcript);
  const hasOfferedSpecs = memory.hasOfferedSpecs || mayOffer;
  await memories.save(conversationId, { ...after, hasOfferedSpecs, turn: { ...memory.turn, answer } });
  return answer;
}
