import type { BlockContent, List, PhrasingContent, RootContent } from 'mdast';
import { fromMarkdown } from 'mdast-util-from-markdown';
import { bold, code, codeBlock, type Inline, inline, line, type Message, message } from '../chat/messages/message.ts';
import { toPlainText } from '../chat/messages/plain-text.ts';
import { printable } from '../chat/messages/printable.ts';

/** No real answer nests deeper, and deeper nesting could overflow a renderer's stack. */
const DEEPEST = 12;
/** Parsing time grows with the square of the number of these marks, and blocks every command meanwhile. */
const MARKS = /[*_[>]|(?:[-+]|\d[.)])\s/g;
const MOST_MARKS = 1500;

/** Always shows a link's URL, because its label could mislead. */
function withVisibleUrl(label: Inline, url: string): Inline {
  const shown = toPlainText(message(line`${label}`));
  return [shown, `mailto:${shown}`].includes(url) ? label : [label, shown && ' ', `(${printable(url)})`];
}

function toInline(node: PhrasingContent, depth: number): Inline {
  if (depth > DEEPEST) return '…';
  const inner = 'children' in node && node.children.map((child) => toInline(child, depth + 1));
  switch (node.type) {
    case 'strong':
      return bold(inner);
    case 'emphasis':
      return { type: 'emphasis', children: inline`${inner}` };
    case 'inlineCode':
      return code(node.value);
    case 'break':
      return '\n';
    case 'link':
      return withVisibleUrl(inner, node.url);
    case 'image':
      return withVisibleUrl(printable(node.alt ?? ''), node.url);
    default:
      // Again, because a character reference can spell a control character.
      return 'value' in node ? printable(node.value) : inner;
  }
}

/** The numbers become text, so that they are the same on every platform and in every part of a long message. */
function numbered(items: BlockContent[][], start: number): BlockContent[] {
  return items.flatMap(([first, ...rest], index) => {
    const number = `${start + index}.`;
    return first?.type === 'paragraph'
      ? [line`${number} ${first.children}`, ...rest]
      : [line`${number}`, ...(first ? [first] : []), ...rest];
  });
}

function toList({ children, ordered, start }: List, depth: number): BlockContent[] {
  const items = children.map((item) => toBlocks(item.children, depth + 1));
  if (ordered) return numbered(items, start ?? 1);
  return [{ type: 'list', children: items.map((item) => ({ type: 'listItem', children: item })) }];
}

function toBlocks(nodes: RootContent[], depth: number): BlockContent[] {
  if (depth > DEEPEST) return [line`…`];
  return nodes.flatMap((node): BlockContent | BlockContent[] => {
    switch (node.type) {
      case 'paragraph':
        return line`${node.children.map((child) => toInline(child, 0))}`;
      case 'heading':
        return line`${bold(node.children.map((child) => toInline(child, 0)))}`;
      case 'code':
        return codeBlock(node.value);
      case 'html':
        return line`${node.value}`;
      case 'definition':
        return line`${withVisibleUrl(printable(node.label ?? ''), node.url)}`;
      case 'blockquote':
        return { type: 'blockquote', children: toBlocks(node.children, depth + 1) };
      case 'list':
        return toList(node, depth);
      default:
        return [];
    }
  });
}

/** A model's Markdown, in only those nodes that every transport shows safely. HTML stays visible, as text. */
export function toMessage(markdown: string): Message {
  const text = printable(markdown);
  if ((text.match(MARKS)?.length ?? 0) > MOST_MARKS) return message(line`${text}`);
  return message(toBlocks(fromMarkdown(text).children, 0));
}
