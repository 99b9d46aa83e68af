import { EVERYONE } from '../chat/address.ts';
import type { CommandRequest, RunCommand } from '../chat/command.ts';
import { codeBlock, line, message } from '../chat/messages/message.ts';
import { toPlainText } from '../chat/messages/plain-text.ts';
import type { Poster } from '../chat/outbox/poster.ts';
import { UserError } from '../infra/errors.ts';
import { tail } from '../infra/text.ts';
import { storyFingerprint } from '../pipeline/machine/story-fingerprint.ts';
import type { Pipeline } from '../pipeline/pipeline-port.ts';
import type { ToolCall, ToolResult } from './call.ts';

const MAX_FILE_LENGTH = 60_000;
/** A command to confirm must be short and printable ASCII, so that the person sees all of it. */
const CONFIRMABLE = /^[ -~]{1,200}$/;

/**
 * A conversation's agent reads text that anyone may have written, so it may run only these commands and the
 * read-only ones without confirmation. `timer every` is not among them, because it can run any command.
 */
const NEED_NO_CONFIRMATION = new Set([
  ...['new', 'start', 'stop', 'assign', 'tell', 'reject', 'unblock', 'recheck'],
  ...['pause', 'resume', 'timer', 'timer cancel'],
]);

export interface CommandServices {
  run: RunCommand;
  /** The command that the registry would run for a text, if any. */
  identify(text: string): { name: string; readOnly?: boolean; storyId?: number } | undefined;
  chat: Pick<Poster, 'send'>;
  pipeline: Pick<Pipeline, 'story'>;
}

function requestFor({ id, principal, at }: ToolCall, text: string): CommandRequest {
  const { user, role, replyTo } =
    principal.kind === 'person' ? principal : { user: principal.role, role: 'viewer' as const, replyTo: EVERYONE };
  return { id: `mcp:${id}`, text, user, role, replyTo, receivedAt: at };
}

async function askToConfirm(
  { chat, pipeline }: CommandServices,
  { id, text, replyTo }: CommandRequest,
  storyId?: number,
): Promise<ToolResult> {
  if (!CONFIRMABLE.test(text)) throw new UserError('Only the person can give that command. Ask them to type it.');
  const story = storyId === undefined ? undefined : await pipeline.story(storyId);
  const question = message(
    line`This needs your own word${story && `, for "${story.name}"`}. Confirm it, or send the command yourself:`,
    codeBlock(text),
  );
  await chat.send(replyTo, question, id, {
    buttons: [{ label: 'Confirm', command: text, mark: story && storyFingerprint(story) }],
  });
  return { text: `Not done yet: "${text}" needs the person's own confirmation. They have been asked for it.` };
}

/** Runs a chat command with the rights of a tool's caller. An agent that works on a story has a viewer's rights. */
export async function runCommand(services: CommandServices, call: ToolCall, text: string): Promise<ToolResult> {
  const request = requestFor(call, text);
  const { principal } = call;
  const isConversation = principal.kind === 'person' && !principal.isDirect;
  const command = isConversation && principal.role === 'operator' && services.identify(text);
  if (command && !command.readOnly && !NEED_NO_CONFIRMATION.has(command.name)) {
    if (command.name === 'allow' || command.name === 'deny') {
      throw new UserError('Only a person can answer a permission request, by its buttons or by typing the command.');
    }
    return askToConfirm(services, request, command.storyId);
  }
  const reply = await services.run(request);
  const parts = [toPlainText(reply.message), reply.file && tail(reply.file.text, MAX_FILE_LENGTH)];
  return { text: parts.filter(Boolean).join('\n\n'), isError: !reply.ok };
}
