import type { PhrasingContent, RootContent } from 'mdast';
import type { Message } from './message.ts';

/** How one platform writes each part of a message. Every string it is given is literal text. */
export interface Markup {
  text(value: string): string;
  /** `inner` is already marked up. */
  strong(inner: string): string;
  inlineCode(value: string): string;
  codeBlock(value: string): string;
  bullet: string;
}

export const PLAIN: Markup = {
  text: (value) => value,
  strong: (inner) => inner,
  inlineCode: (value) => value,
  codeBlock: (value) => value.replace(/\n+$/, ''),
  bullet: '• ',
};

function renderInline(node: PhrasingContent, markup: Markup): string {
  if (node.type === 'inlineCode') return markup.inlineCode(node.value);
  if (node.type === 'break') return '\n';
  if (!('children' in node)) return 'value' in node ? markup.text(node.value) : '';
  const inner = node.children.map((child) => renderInline(child, markup)).join('');
  return node.type === 'strong' ? markup.strong(inner) : inner;
}

function renderBlock(node: RootContent, markup: Markup): string {
  if (node.type === 'code') return markup.codeBlock(node.value);
  if (node.type === 'paragraph' || node.type === 'heading')
    return node.children.map((child) => renderInline(child, markup)).join('');
  if (!('children' in node)) return 'value' in node ? markup.text(node.value) : '';
  const inner = node.children.map((child) => renderBlock(child, markup)).join('\n');
  return node.type === 'listItem' ? markup.bullet + inner.replaceAll('\n', '\n  ') : inner;
}

/** A list or a code block belongs to the line that introduces it; other blocks get a blank line between them. */
function gapBetween(before: RootContent | undefined, block: RootContent): string {
  if (!before) return '';
  return before.type === 'paragraph' && (block.type === 'list' || block.type === 'code') ? '\n' : '\n\n';
}

export function renderText({ children }: Message, markup: Markup): string {
  return children.map((block, index) => gapBetween(children[index - 1], block) + renderBlock(block, markup)).join('');
}

export function toPlainText(message: Message): string {
  return renderText(message, PLAIN);
}
