import { describe, expect, test } from 'vitest';
import { words } from '../../chat/harness.ts';
import { useRedis } from '../../support/redis.ts';
import { OWNER, SOCKET, STRANGER, VIEWER } from '../../support/slack.ts';
import { SOCKET_MODE, serveSlack } from './harness.ts';

const redis = useRedis();

const buttons = [
  { label: 'Approve', command: 'approve 4', mark: 'abc' },
  { label: 'Reject', command: 'reject 4', mark: 'abc', asks: 'Why?' },
];

describe.each(['HTTP', 'Socket Mode'])('buttons over %s', (mode) => {
  async function offer() {
    const service = await serveSlack(await redis.database(), { config: mode === 'HTTP' ? {} : SOCKET_MODE });
    await service.chat.announce({ message: words('Review it'), key: 'review', level: 'attention', buttons });
    await expect.poll(service.slack.channel).toEqual(['Review it']);
    return { ...service, post: service.slack.posts[0], via: mode === 'HTTP' ? service.url : SOCKET };
  }

  test('a tap is its command, authorised as if typed, and answered privately', async () => {
    const { slack, via, post, requests, logged } = await offer();
    for (const user of [STRANGER, VIEWER, OWNER]) await slack.tap(via, post, 'Approve', { user });
    await expect.poll(slack.privateReplies).toEqual(['ran approve 4', 'ran approve 4']);
    expect(requests).toMatchObject([
      { user: VIEWER, role: 'viewer' },
      { user: OWNER, role: 'operator', ifMark: 'abc' },
    ]);
    expect(logged.join()).toContain(STRANGER);
  });

  test('a question opens a dialog, for operators only, and its answer completes the command once', async () => {
    const { slack, via, post, requests } = await offer();
    for (const user of [STRANGER, OWNER]) await slack.tap(via, post, 'Reject', { user });
    expect(slack.dialogs).toMatchObject([{ blocks: [{ label: { text: 'Why?' } }] }]);
    await slack.submit(via, 'Use a < b\nand &amp;');
    await slack.submit(via, 'Use a < b\nand &amp;');
    await slack.tap(via, post, 'Approve');
    await expect
      .poll(() => requests)
      .toMatchObject([{ text: 'reject 4 Use a < b\nand &amp;', ifMark: 'abc' }, { text: 'approve 4' }]);
  });

  test('if the dialog will not open, the question is asked in a message', async () => {
    const { slack, via, post } = await offer();
    slack.fail('views.open', { error: 'expired_trigger_id' });
    await slack.tap(via, post, 'Reject');
    await slack.slash(via, 'too blue');
    await expect.poll(slack.privateReplies).toEqual([expect.stringContaining('Why?'), 'ran reject 4 too blue']);
  });
});
