import type { ListItem, RootContent } from 'mdast';
import type { ComponentChild, VNode } from 'preact';
import type { Message } from '../../src/chat/messages/message.ts';

const CHECKBOX = /^\[([ xX])\] /;

/** Scrolls, so the keyboard must be able to reach it. */
export function Code({ children }: { children: ComponentChild }): VNode {
  // biome-ignore lint/a11y/noNoninteractiveTabindex: see above.
  return <pre tabIndex={0}>{children}</pre>;
}

function item({ children }: ListItem): VNode {
  const [first, ...blocks] = children;
  const [start, ...phrases] = first?.type === 'paragraph' ? first.children : [];
  const box = start?.type === 'text' && CHECKBOX.exec(start.value);
  if (!box) return <li>{children.map(node)}</li>;
  const isTicked = box[1] !== ' ';
  return (
    <li class="task">
      <span class={isTicked ? 'box ticked' : 'box'} role="img" aria-label={isTicked ? 'Ticked' : 'Not ticked'} />
      <p>{[start.value.slice(box[0].length), ...phrases.map(node)]}</p>
      {blocks.map(node)}
    </li>
  );
}

/** No node becomes a link, an image or markup: whatever a story or a model wrote ends as text. */
function node(content: RootContent): ComponentChild {
  if (content.type === 'listItem') return item(content);
  const inner = 'children' in content ? content.children.map(node) : 'value' in content && content.value;
  switch (content.type) {
    case 'paragraph':
      return <p>{inner}</p>;
    case 'strong':
      return <strong>{inner}</strong>;
    case 'emphasis':
      return <em>{inner}</em>;
    case 'inlineCode':
      return <code>{inner}</code>;
    case 'code':
      return <Code>{inner}</Code>;
    case 'list':
      return <ul>{inner}</ul>;
    case 'blockquote':
      return <blockquote>{inner}</blockquote>;
    case 'break':
      return '\n';
    default:
      return inner;
  }
}

export function RichText({ tree }: { tree: Message }): VNode {
  return <div class="rich">{tree.children.map(node)}</div>;
}
