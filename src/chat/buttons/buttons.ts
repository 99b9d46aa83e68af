import { fingerprint } from '../../infra/text.ts';
import { bold, line, type Message } from '../messages/message.ts';
import type { Button } from '../transport.ts';

/** A command that a person can give with one tap. It is authorised as if they had typed it. */
export interface CommandButton extends Omit<Button, 'value'> {
  command: string;
  /** Becomes the request's `ifMark`. */
  mark?: string;
}

/** The platform carries only a hash: the command stays in Redis, where its length and characters do not matter. */
export function toButton(button: CommandButton): Button {
  const { label, style, asks } = button;
  return { label, style, asks, value: fingerprint(JSON.stringify(button)) };
}

export function withNumberedChoices(message: Message, buttons: CommandButton[]): Message {
  const choices = buttons.map(({ label }, index) => [index > 0 && ' · ', bold(index + 1), ' ', label]);
  return { ...message, children: [...message.children, line`Reply to this message with a number: ${choices}`] };
}
