import { fingerprint } from '../../infra/text.ts';
import { bold, line, type Message } from '../messages/message.ts';

/** A button as a transport shows it. */
export interface Button {
  /** At most 20 characters. */
  label: string;
  /** Opaque, at most 200 ASCII characters. A press comes back as `Incoming.pressed`. */
  value: string;
  style?: 'primary' | 'danger';
  /**
   * A question whose answer the command needs. A transport may ask it in a dialog; otherwise it is asked in a message.
   */
  asks?: string;
}

/** A button that runs a command. The command is authorised as if the person had typed it. */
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
