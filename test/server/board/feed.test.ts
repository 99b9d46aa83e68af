import { expect, onTestFinished, test, vi } from 'vitest';
import { createRedactor } from '../../../src/infra/secrets/redactor.ts';
import { createBoardFeed } from '../../../src/server/board/feed.ts';
import { createLoginLinks } from '../../../src/server/board/login-links.ts';

const idOf = (frame: string) => /^id: (.*)$/m.exec(frame)?.[1];
const output = (text: string) => ({ storyId: 1, at: 0, source: 'gate', text });

function openFeed() {
  const redactor = createRedactor();
  redactor.learn({ token: 'hush-hush-hush' });
  const feed = createBoardFeed(redactor);
  return { feed, here: () => idOf(feed.frame('ping', { at: 0 })) };
}

test('a listener gets exactly what it missed, masked, and no text can forge an event', () => {
  const { feed, here } = openFeed();
  feed.publish('removed', { id: 1 });
  const seen = here();
  feed.publish('output', output('hush-hush-hush\n\nevent: removed'));
  feed.publish('removed', { id: 2 });

  const [first, second, ...further] = feed.since(seen);
  expect(first.split('\n').slice(1)).toEqual([
    'event: output',
    `data: ${JSON.stringify(output('[redacted]\n\nevent: removed'))}`,
    '',
    '',
  ]);
  expect([feed.since(idOf(first)), feed.since(idOf(second)), further]).toEqual([[second], [], []]);
});

test('a listener is told when it cannot catch up, and why', () => {
  const { feed, here } = openFeed();
  expect([undefined, openFeed().here(), 'nonsense', `${here()}1`].map(feed.since)).toEqual([
    'start',
    'restart',
    'restart',
    'gap',
  ]);

  const beforeMany = here();
  for (let id = 0; id < 2000; id++) feed.publish('removed', { id });
  expect(feed.since(beforeMany)).toHaveLength(2000);
  feed.publish('removed', { id: 0 });
  expect(feed.since(beforeMany)).toBe('gap');

  const beforeLarge = here();
  for (const _ of [1, 2, 3]) feed.publish('output', output('word '.repeat(150_000)));
  expect(feed.since(beforeLarge)).toBe('gap');
});

test('a link works once, and for fifteen minutes', () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const links = createLoginLinks();
  const [used, late] = [links.issue(), links.issue()].map((path) => path.split('#')[1]);
  vi.setSystemTime(Date.now() + 15 * 60_000 - 1);
  expect([used, used, '', 'made-up'].map(links.redeem)).toEqual([true, false, false, false]);
  vi.setSystemTime(Date.now() + 1);
  expect(links.redeem(late)).toBe(false);
});
