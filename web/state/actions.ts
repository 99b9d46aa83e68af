import type { CommandButton } from '../../src/chat/buttons/buttons.ts';
import { messageOf } from '../../src/infra/errors.ts';
import type { ActionReply } from '../../src/server/board/protocol.ts';
import { ask } from '../parts/question.tsx';
import { toast } from '../parts/toasts.tsx';
import { callApi, newId } from './api.ts';

/** Runs a command. Sent again with the same `id`, it has its effect once. */
export function runCommand(
  text: string,
  { mark, id = newId() }: { mark?: string; id?: string } = {},
): Promise<ActionReply> {
  return callApi<ActionReply>('actions', { id, text, mark }).catch((error) => ({ ok: false, text: messageOf(error) }));
}

/** Runs a command and shows its reply, or asks for confirmation if the command wants that. */
export async function runAndShowReply(text: string, mark?: string): Promise<ActionReply> {
  const reply = await runCommand(text, { mark });
  const [button] = reply.ok ? [] : (reply.buttons ?? []);
  if (!button) {
    toast(reply);
    return reply;
  }
  const answer = await ask({ title: 'Are you sure?', text: reply.text, confirm: button.label, isDanger: true });
  return answer === undefined ? reply : runAndShowReply(button.command, button.mark);
}

export async function pressCommandButton({ label, command, mark, asks }: CommandButton): Promise<void> {
  const answer = asks ? await ask({ title: label, field: asks, confirm: label }) : '';
  if (answer === undefined) return;
  const { ok } = await runAndShowReply(`${command} ${answer}`, mark);
  // Shown again, so that a refusal does not lose what the person typed.
  if (!ok && answer) toast({ ok, text: `Not sent: ${answer}` });
}
