import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { bold, code, codeBlock, line, list, message } from '../../../src/chat/messages/message.ts';
import { findPeople } from '../../../transports/whatsapp/people.ts';
import { render, toParameter } from '../../../transports/whatsapp/render.ts';
import type { PersonState, SentTemplate } from '../../../transports/whatsapp/store.ts';
import { nextTemplate } from '../../../transports/whatsapp/window.ts';
import { onPhone } from '../../support/whatsapp/phone.ts';

describe('the allow-list', () => {
  const admits = (typed: string, sender: string) =>
    findPeople({ allowedPhones: [typed], viewers: [] }, [sender]).length > 0;

  test.each([
    ['+1 (202) 555-0111', '+12025550111'],
    ['12025550111', '+12025550111'],
    ['44 7400 123456', '+447400123456'],
    ['001.202.555.0111', '+12025550111'],
    ['whatsapp:+12025550111', '+12025550111'],
    ['\u202A+1 202\u2011555\u20110111\u202C', '+12025550111'],
    ['+44 (0)7400 123456', '+447400123456'],
    ['+39 06 5555 0123', '+390655550123'],
    ['+55 31 98555-0123', '+553185550123'],
    ['+55 31 8555-0123', '+5531985550123'],
    ['+52 55 5555 0123', '+5215555550123'],
    ['+52 1 55 5555 0123', '+525555550123'],
    ['+54 11 5555-0123', '+5491155550123'],
    ['+54 011 15 5555-0123', '+5491155550123'],
    ['US.13491208655302741918', 'US.13491208655302741918'],
  ])('%s admits %s', (typed, sender) => expect(admits(typed, sender)).toBe(true));

  test.each([
    ['+55 11 93555-0123', '+551135550123'],
    ['415 555 0123', '+4155550123'],
    ['2025550111', '+12025550111'],
    ['(51) 98555-0123', '+51985550123'],
    // A mobile in Porto Alegre or Beijing as written at home, and whoever has those digits in Peru or Ohio.
    ['51 98555-0123', '+51985550123'],
    ['138 0555 0123', '+13805550123'],
    ['07400 123456', '+7400123456'],
    ['+1 202 555 0111 x2', '+120255501112'],
    ['+1 202 555 011', '+12025550111'],
    ['US.12025550111', '+12025550111'],
    ['US.abc', 'US.ABC'],
    ['*', '+12025550111'],
    ['', ''],
  ])('%s does not admit %s', (typed, sender) => expect(admits(typed, sender)).toBe(false));

  test('someone on both lists is an operator', () => {
    const lists = { allowedPhones: ['US.1'], viewers: ['+12025550111'] };
    expect(findPeople(lists, ['+12025550111', 'US.1'])[0].role).toBe('operator');
  });
});

describe('rendering', () => {
  test('the nodes become WhatsApp text, and ordinary words stay as they are', () => {
    const tree = message(line`${bold(' Fix\nlogin ')} in ${code('a_b.ts')}`, list(['one']), codeBlock('*a* `b`\n'));
    expect(render(tree)).toBe(' *Fix*\n*login*  in `a_b.ts`\n• one\n\n```\n*a* `b`\n```');
  });

  const pieces = ['*', '_', '~', '`', '```', '\n', '\r', ' ', '> ', '- ', '1. ', 'a', '\u001b[0m', '😀'];
  const hostile = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 20 });

  test('no text formats itself or breaks a fence', () => {
    fc.assert(
      fc.property(hostile, hostile, hostile, (first, second, output) => {
        const shown = onPhone(render(message(line`${first}:${second}`, codeBlock(output), line`${second}`)));
        expect(shown.styles).toEqual([]);
        expect(shown.code).toHaveLength(1);
      }),
      { numRuns: 500 },
    );
  });

  test('a template parameter is never empty', () => expect(toParameter(' \n')).toBe('…'));
});

describe('templates', () => {
  const HOUR_MS = 60 * 60 * 1000;
  const NOW = 1000 * HOUR_MS;
  const sent = (hoursAgo: number): SentTemplate => {
    const at = NOW - hoursAgo * HOUR_MS;
    return { news: { story: 'Earlier', state: 'done' }, at, covers: at };
  };

  function next(states: string[], templates: SentTemplate[]) {
    const state: PersonState = {
      times: { wrote: 0, heard: 0, refused: 0, retry: 0, retryTemplate: 0, templateRefused: 0 },
      held: states.map((state) => ({ content: { text: state }, news: { story: 'A', state }, at: NOW, returns: 0 })),
      dropped: 0,
      templates,
    };
    return nextTemplate(state, NOW);
  }

  test('progress earns one a day', () => {
    expect(next(['current', 'qa'], [sent(25)])?.news.state).toBe('qa');
    expect(next(['current', 'qa'], [sent(23)])).toBeUndefined();
  });

  test('the latest outcome speaks for all that waited', () => {
    expect(next(['done', 'blocked', 'current'], [sent(2)])?.news.state).toBe('blocked');
  });

  test('the fourth in an hour and the eleventh in a day wait their turn', () => {
    expect(next(['done'], [0.5, 0.2].map(sent))?.dueAt).toBeLessThan(NOW);
    expect(next(['done'], [0.5, 0.2, 0.1].map(sent))?.dueAt).toBe(NOW + HOUR_MS / 2);
    expect(next(['done'], [20, 18, 16, 14, 12, 10, 8, 6, 4, 2].map(sent))?.dueAt).toBe(NOW + 4 * HOUR_MS);
  });
});
