import type { CommandButton } from '../../chat/buttons/buttons.ts';
import { bold, code, codeBlock, line, type Message, message } from '../../chat/messages/message.ts';
import { formatDuration } from '../../infra/time/time-words.ts';
import type { PermissionRequest } from './permission-port.ts';

/** Characters that a screen would hide or reorder, and the backticks that would end a code block. */
const INVISIBLE_OR_FENCE = /(?![\n ])[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}]|`(?=`)|(?<=`)`/gu;

/** Shows a tool's input as JSON, so that no value can pose as another field, with every invisible character escaped. */
export function toVisibleJson(input: unknown): string {
  return JSON.stringify(input, null, 2).replace(INVISIBLE_OR_FENCE, (found) =>
    found
      .split('')
      .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
      .join(''),
  );
}

export function requestMessage({ id, summary }: PermissionRequest, shown: string, timeoutMs: number): Message {
  return message(
    line`${bold('Permission needed.')} ${summary}:`,
    codeBlock(shown),
    line`Answer ${code(`allow ${id}`)} or ${code(`deny ${id}`)}. No answer in ${formatDuration(timeoutMs)} denies it.`,
  );
}

export function buttonsFor({ id }: PermissionRequest): CommandButton[] {
  return [
    { label: 'Allow', command: `allow ${id}`, style: 'primary' },
    { label: 'Deny', command: `deny ${id}`, style: 'danger' },
  ];
}

export function unansweredMessage({ id, summary }: PermissionRequest, how: 'timed out' | 'withdrawn'): Message {
  const news = how === 'timed out' ? 'got no answer in time, so it was denied' : 'was withdrawn: its agent has ended';
  return message(line`Permission request ${id} ${news}. (${summary}.)`);
}
