import { describe, expect, test } from 'vitest';
import { useRedis } from '../../support/redis.ts';
import { OWNER, STRANGER } from '../../support/whatsapp/network.ts';
import { PROVIDERS, serveWhatsApp, TO_OWNER } from './harness.ts';

const redis = useRedis();

describe.each(PROVIDERS)('through %s', (name, start) => {
  async function begin(changes: Parameters<typeof serveWhatsApp>[2] = {}) {
    const [db, provider] = await Promise.all([redis.database(), start()]);
    return { db, provider, ...(await serveWhatsApp(db, provider, changes)) };
  }

  test('a bad or missing signature gets 403, and a good one covers text that is not ASCII', async () => {
    const { provider, incoming, logged } = await begin();
    expect((await provider.say('forged', OWNER, 'another-secret')).status).toBe(403);
    expect((await provider.say('unsigned', OWNER, '')).status).toBe(403);
    expect((await provider.say('new Café + 😀 & co')).status).toBe(200);
    expect(incoming.map(({ text }) => text)).toEqual(['new Café + 😀 & co']);
    expect(logged.filter((entry) => /signature.*whatsapp\.\w+ in bot\.toml/.test(entry))).toHaveLength(1);
  });

  test("the bot's name or a leading ! may come first", async () => {
    const { provider, incoming } = await begin();
    await provider.say('Gangline, status');
    await provider.say('!help');
    expect(incoming.map(({ text }) => text)).toEqual(['status', 'help']);
  });

  test('a voice note or a picture is unreadable, and a reaction is ignored', async () => {
    const { provider, incoming } = await begin();
    await provider.react();
    await provider.sendMedia('audio');
    await provider.sendMedia('image');
    expect(incoming).toMatchObject([
      { text: '', unreadable: 'voice note' },
      { text: '', unreadable: 'picture' },
    ]);
  });

  test('a stranger leaves nothing in Redis and gets nothing, whatever they send', async () => {
    const { db, provider } = await begin();
    expect((await provider.say('status', STRANGER)).status).toBe(200);
    await provider.sendMedia('audio', STRANGER);
    expect(await db.redis.keys(`${db.prefix}*`)).toEqual([]);
    expect(provider.tries).toEqual([]);
  });

  test('a business-scoped id is admitted, answered and notified', async () => {
    const id = 'BR.1A2b3C4d5E';
    const { provider, transport } = await begin({ allowedPhones: [id] });
    await provider.say('status', id);
    await expect.poll(() => provider.delivered).toMatchObject([{ to: id, text: 'ran status' }]);
    expect(transport.destinations('progress')).toEqual([{ ...TO_OWNER, conversation: id }]);
    expect(provider.requests[0]).not.toHaveProperty('to');
  });

  test("an Argentine mobile is admitted as typed, and answered in the provider's spelling", async () => {
    const { provider } = await begin({ allowedPhones: ['+54 11 5555-0123'] });
    provider.open.add('+541155550123');
    await provider.say('status', '+5491155550123');
    const to = name === 'Meta' ? '+541155550123' : '+5491155550123';
    await expect.poll(() => provider.delivered).toMatchObject([{ to, text: 'ran status' }]);
  });

  test('notices go to each operator once, at the level they asked for', async () => {
    const { transport } = await begin({ notify: 'outcomes', allowedPhones: [OWNER, '1 202 555 0111', '*'] });
    expect(transport.destinations('progress')).toEqual([]);
    expect(transport.destinations('outcome')).toEqual([TO_OWNER]);
    expect(transport.health().detail).toContain('Entry 3 of whatsapp.allowed_phones admits nobody');
  });

  test('while Redis is down the provider is told to try again, and the retry runs', async () => {
    const { db, provider, ran } = await begin();
    await redis.kill();
    await expect.poll(db.isUp).toBe(false);
    expect((await provider.say('status')).status).toBe(503);
    await redis.start();
    await expect.poll(db.isUp).toBe(true);
    expect((await provider.redeliver()).status).toBe(200);
    await expect.poll(ran).toEqual(['status']);
  });
});
