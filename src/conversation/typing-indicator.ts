import type { CommandRequest } from '../chat/command.ts';
import type { Poster } from '../chat/outbox/poster.ts';
import { createLoop } from '../infra/async/loop.ts';
import type { Logger } from '../infra/log.ts';
import type { TurnAnswer } from './memory.ts';
import { THINKING } from './wording.ts';

const EDIT_EVERY_MS = 1500;
const TYPING_EVERY_MS = 20_000;
/** Fits one message on every platform. Extra messages could not be taken back if the final answer were shorter. */
const LONGEST_PREVIEW = 1500;

export type AnswerPoster = Pick<Poster, 'send' | 'live' | 'typing' | 'showsTyping'>;

/** Shows that an answer is being written: the platform's typing indicator, and a preview that is edited in place. */
export interface TypingIndicator {
  onText(text: string): void;
  end(): Promise<void>;
}

function keyOf({ id }: CommandRequest): string {
  return `answer:${id}`;
}

export function startTypingIndicator(chat: AnswerPoster, request: CommandRequest, log: Logger): TypingIndicator {
  const { replyTo } = request;
  let latest = '';
  // Where the platform has no typing indicator, "Thinking…" is shown at once instead.
  let shown = chat.showsTyping(replyTo) ? '' : undefined;

  async function edit(): Promise<void> {
    const { toMessage } = await import('./markdown.ts');
    if (latest === shown) return;
    shown = latest;
    await chat.live(replyTo, { key: keyOf(request), message: shown ? toMessage(`${shown} …`) : THINKING });
  }

  const edits = createLoop({ name: 'Showing an answer', everyMs: EDIT_EVERY_MS, log, pass: edit });
  const typing = createLoop({ name: 'Typing', everyMs: TYPING_EVERY_MS, log, pass: () => chat.typing(replyTo, true) });
  edits.wake();
  typing.wake();

  return {
    onText(text): void {
      latest = text
        .slice(0, LONGEST_PREVIEW)
        .replace(/[\uD800-\uDBFF]$|^<draft path=[\s\S]*/m, '')
        .trim();
    },
    async end(): Promise<void> {
      // Not awaited: a slow platform must not hold up the answer.
      void typing.stop().then(() => chat.typing(replyTo, false));
      await edits.stop();
    },
  };
}

/** Replaces the preview, or sends a new message where the platform cannot edit. Safe to repeat. */
export async function sendAnswer(
  chat: AnswerPoster,
  request: CommandRequest,
  { ok, message }: TurnAnswer,
): Promise<void> {
  const key = keyOf(request);
  if (!(await chat.live(request.replyTo, { key, message }))) await chat.send(request.replyTo, message, key, { ok });
}
