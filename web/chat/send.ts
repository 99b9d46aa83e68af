import type { Button } from '../../src/chat/buttons/buttons.ts';
import { messageOf } from '../../src/infra/errors.ts';
import { ask } from '../parts/question.tsx';
import { toast } from '../parts/toasts.tsx';
import { callApi, newId } from '../state/api.ts';

/** The last message that got no answer. Sent again, it keeps its id, because it may have arrived after all. */
let unconfirmed: { id: string; content: string } | undefined;

/** False if it could not be sent, which the person is told. */
export async function sendChatMessage(text: string, pressed?: { value: string; answer: string }): Promise<boolean> {
  const content = JSON.stringify([text, pressed]);
  const id = unconfirmed?.content === content ? unconfirmed.id : newId();
  try {
    await callApi('chat', { id, text, pressed });
    unconfirmed = undefined;
    return true;
  } catch (error) {
    unconfirmed = { id, content };
    toast({ ok: false, text: messageOf(error) });
    return false;
  }
}

export async function pressChatButton({ label, value, asks }: Button): Promise<void> {
  const answer = asks ? await ask({ title: label, field: asks, confirm: label }) : '';
  if (answer !== undefined) await sendChatMessage(answer ? `${label}: ${answer}` : label, { value, answer });
}
