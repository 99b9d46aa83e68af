import type { Message } from '../../src/chat/messages/message.ts';
import { type Markup, renderText } from '../../src/chat/messages/plain-text.ts';
import { printable } from '../../src/chat/messages/printable.ts';

/** WhatsApp has no escape character, so a mark that could format is swapped for one that only looks like it. */
const LOOKALIKES: Record<string, string> = { '*': '\u2217', _: '\u02CD', '~': '\u223C', '`': '\u02CB' };
/** Inside a word, as in snake_case, only a backtick can format. */
const ACTIVE_MARK = /`|(?<![A-Za-z0-9])[*_~]|[*_~](?![A-Za-z0-9])/g;
const QUOTE_OR_LIST = /^(?=[ \t]*(?:>|-|\d+\.)[ \t])/gm;
const WORD_JOINER = '\u2060';
const FENCE = '```';
/** Two of these leave over half of a template's 1,024 characters for its own words. */
const LONGEST_PARAMETER = 200;

function escapeFormatting(text: string): string {
  return text.replace(ACTIVE_MARK, (mark) => LOOKALIKES[mark] ?? mark);
}

function oneLine(text: string): string {
  return printable(text).replace(/\s+/g, ' ').trim();
}

const WHATSAPP_TEXT: Markup = {
  text: (value) => escapeFormatting(printable(value)).replace(QUOTE_OR_LIST, WORD_JOINER),
  // Bold cannot span lines, nor begin or end with a space.
  strong: (inner) => inner.replace(/\S(?:.*\S)?/g, '*$&*'),
  inlineCode: (value) => oneLine(value) && `\`${escapeFormatting(oneLine(value))}\``,
  codeBlock: (value) => [FENCE, printable(value).replace(/`{3,}/g, escapeFormatting).trimEnd(), FENCE].join('\n'),
  bullet: '• ',
};

export function render(message: Message): string {
  return renderText(message, WHATSAPP_TEXT);
}

/** A template's parameter may not be empty, nor hold a newline, a tab or a run of spaces. */
export function toParameter(text: string): string {
  const flat = oneLine(text) || '…';
  if (flat.length <= LONGEST_PARAMETER) return escapeFormatting(flat);
  return escapeFormatting(`${flat.slice(0, LONGEST_PARAMETER - 1).replace(/[\uD800-\uDBFF]$/, '')}…`);
}
