import fc from 'fast-check';
import type { Nodes } from 'mdast';
import { expect, test } from 'vitest';
import { toPlainText } from '../../src/chat/messages/plain-text.ts';
import { toMessage } from '../../src/conversation/markdown.ts';
import { render as forMatrix } from '../../transports/matrix/render.ts';
import { render as forSlack } from '../../transports/slack/render.ts';

const typesIn = (node: Nodes): string[] => [node.type, ...('children' in node ? node.children.flatMap(typesIn) : [])];

test.each([
  ['[the docs](https://elsewhere.invalid/x)', 'the docs (https://elsewhere.invalid/x)'],
  ['<https://plain.invalid>', 'https://plain.invalid'],
  ['![a kite](https://pictures.invalid/k.png)', 'a kite (https://pictures.invalid/k.png)'],
  ['[docs][1]\n\n[1]: https://far.invalid', 'docs\n\n1 (https://far.invalid)'],
  ['# Plan\n\n3. first\n4. second', 'Plan\n\n3. first\n\n4. second'],
  ['- one\n  - two', '• one\n  • two'],
  ['Promise<void> and <b>x</b>', 'Promise<void> and <b>x</b>'],
  ['left&#x202E;right', 'left\uFFFDright'],
  ['```ts\nconst open = *', 'const open = *'],
])('%j reads as %j', (markdown, shown) => {
  expect(toPlainText(toMessage(markdown))).toBe(shown);
});

test('formatting survives, but HTML and pings do not', () => {
  const message = toMessage('**Look** at `a.ts`, @room <a href="x">y</a> <!channel> <@U123>');
  const html = forMatrix(message).formatted_body;
  expect(html).toContain('<strong>Look</strong> at <code>a.ts</code>');
  expect(html).not.toMatch(/<a |@room/);
  expect(forSlack(message).text).not.toMatch(/<[!@]/);
});

test('whatever the model writes becomes safe nodes only', () => {
  const safe = [
    'root',
    'paragraph',
    'text',
    'strong',
    'emphasis',
    'inlineCode',
    'code',
    'list',
    'listItem',
    'blockquote',
  ];
  const pieces = fc.constantFrom(...'# |> |- |1. |*|**|`|```|[a](b)|![|]|[a]: b|<i>|---|\n|\n\n|  |word'.split('|'));
  const check = (markdown: string) => void expect(safe).toEqual(expect.arrayContaining(typesIn(toMessage(markdown))));
  fc.assert(fc.property(fc.array(pieces, { maxLength: 30, size: 'max' }), (parts) => check(parts.join(''))));
  check(`${'> '.repeat(500)}deep`);
});

test('a flood of markup, which would take seconds to parse, is shown as it was written', () => {
  const flood = '*a* _b '.repeat(3000).trim();
  expect(toPlainText(toMessage(flood))).toBe(flood);
});
