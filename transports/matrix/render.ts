import type { Nodes } from 'mdast';
import type { Message } from '../../src/chat/messages/message.ts';
import { toPlainText } from '../../src/chat/messages/plain-text.ts';
import { printable } from '../../src/chat/messages/printable.ts';

const MOST_EVENT_BYTES = 65_536;
/** What encryption and federation wrap around the content: ids, hashes and signatures. */
const ENVELOPE_BYTES = 4096;
const BASE64_GROWTH = 4 / 3;

/** What clients automatically turn into a link or a mention, except in code. */
const LINKABLE = /((?:\b[a-z]{1,20}:\/\/|\b(?:mailto|matrix|magnet):|\bwww\.|(?<!\w)[@#!][\w.=/+-]{1,255}:\w)\S*)/i;

const TAGS: Partial<Record<Nodes['type'], string>> = {
  paragraph: 'p',
  heading: 'h4',
  strong: 'strong',
  emphasis: 'em',
  blockquote: 'blockquote',
};

export interface NoticeContent {
  msgtype: 'm.notice';
  body: string;
  format: 'org.matrix.custom.html';
  formatted_body: string;
  'm.mentions': Record<string, never>;
}

/**
 * Servers and bridges from before `m.mentions` ping a whole room for "@room". An invisible word joiner prevents that.
 */
export function withoutPing(text: string): string {
  return text.replace(/@(?=room)/gi, '@\u2060');
}

function escapeHtml(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

function prose(text: string): string {
  return withoutPing(printable(text))
    .split(LINKABLE)
    .map((piece, index) => (index % 2 ? `<code>${escapeHtml(piece)}</code>` : escapeHtml(piece)))
    .join('')
    .replaceAll('\n', '<br>');
}

function html(node: Nodes): string {
  if (node.type === 'break') return '<br>';
  if (node.type === 'inlineCode') return `<code>${escapeHtml(printable(node.value))}</code>`;
  if (node.type === 'code') return `<pre><code>${escapeHtml(printable(node.value).trimEnd())}</code></pre>`;
  if ('value' in node) return prose(node.value);
  if (!('children' in node)) return '';
  if (node.type === 'listItem') {
    // A paragraph tag in an item would put blank lines in the list.
    const [only, more] = node.children;
    const parts: Nodes[] = only?.type === 'paragraph' && !more ? only.children : node.children;
    return `<li>${parts.map(html).join('')}</li>`;
  }
  const inner = node.children.map(html).join('');
  const tag = node.type === 'list' ? (node.ordered ? 'ol' : 'ul') : TAGS[node.type];
  return tag ? `<${tag}>${inner}</${tag}>` : inner;
}

export function render(message: Message): NoticeContent {
  return {
    msgtype: 'm.notice',
    body: withoutPing(printable(toPlainText(message))),
    format: 'org.matrix.custom.html',
    formatted_body: html(message),
    'm.mentions': {},
  };
}

export function renderEdit(eventId: string, message: Message): object {
  const content = render(message);
  return {
    ...content,
    body: `* ${content.body}`,
    'm.new_content': content,
    'm.relates_to': { rel_type: 'm.replace', event_id: eventId },
  };
}

/** Measures the largest form that a message can take: an encrypted edit, which carries the text four times. */
export function fits(message: Message): boolean {
  const bytes = Buffer.byteLength(JSON.stringify(renderEdit('', message)));
  return bytes * BASE64_GROWTH + ENVELOPE_BYTES <= MOST_EVENT_BYTES;
}
