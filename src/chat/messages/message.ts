import type { BlockContent, Code, InlineCode, List, Paragraph, PhrasingContent, Root, Strong } from 'mdast';

/** What the bot says, as a tree. Text in it is always literal: each transport escapes it for its platform. */
export type Message = Root;

export interface Attachment {
  name: string;
  text: string;
}

export type Inline = string | number | PhrasingContent | Inline[] | null | undefined | false;
export type Block = BlockContent | Block[] | null | undefined | false;

function phrasing(part: Inline): PhrasingContent[] {
  if (Array.isArray(part)) return part.flatMap(phrasing);
  if (part === null || part === undefined || part === false || part === '') return [];
  return typeof part === 'object' ? [part] : [{ type: 'text', value: String(part) }];
}

function blocks(block: Block): BlockContent[] {
  if (Array.isArray(block)) return block.flatMap(blocks);
  return block ? [block] : [];
}

/** Joins literal text and nodes: inline`${bold(name)} is done`. */
export function inline(strings: TemplateStringsArray, ...values: Inline[]): PhrasingContent[] {
  return strings.flatMap((text, index) => phrasing([text, values[index]]));
}

export function line(strings: TemplateStringsArray, ...values: Inline[]): Paragraph {
  return { type: 'paragraph', children: inline(strings, ...values) };
}

export function bold(...parts: Inline[]): Strong {
  return { type: 'strong', children: phrasing(parts) };
}

export function code(value: string): InlineCode {
  return { type: 'inlineCode', value };
}

export function codeBlock(value: string): Code {
  return { type: 'code', value };
}

export function list(items: Inline[]): List {
  return { type: 'list', children: items.map((item) => ({ type: 'listItem', children: [line`${item}`] })) };
}

export function message(...parts: Block[]): Message {
  return { type: 'root', children: blocks(parts) };
}
