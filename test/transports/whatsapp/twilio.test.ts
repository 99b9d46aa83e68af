import { createEmulator } from 'emulate';
import twilio from 'twilio';
import { expect, onTestFinished, test, vi } from 'vitest';
import { isSignedByTwilio } from '../../../transports/whatsapp/twilio/signature.ts';
import { words } from '../../chat/harness.ts';
import { freePort, useRedis } from '../../support/redis.ts';
import { BOT, OWNER } from '../../support/whatsapp/network.ts';
import { startTwilio } from '../../support/whatsapp/twilio.ts';
import { serveWhatsApp } from './harness.ts';

const redis = useRedis();

async function begin(changes: Parameters<typeof serveWhatsApp>[2] = {}) {
  const [db, provider] = await Promise.all([redis.database(), startTwilio()]);
  return { db, provider, ...(await serveWhatsApp(db, provider, changes)) };
}

function isSigned(signature: string, url: string, body: string, publicUrl: string, token = 'token') {
  return isSignedByTwilio(
    { url, body: Buffer.from(body), headers: { 'x-twilio-signature': signature } },
    token,
    publicUrl,
  );
}

test("the example in Twilio's security guide passes, and fails with one digit changed", () => {
  const body = 'Digits=1234&To=%2B18005551212&From=%2B14158675310&Caller=%2B14158675310&CallSid=CA1234567890ABCDE';
  const check = (form: string) =>
    isSigned('L/OH5YylLD5NRKLltdqwSvS0BnU=', '/myapp.php?foo=1&bar=2', form, 'https://example.com', '12345');
  expect([check(body), check(body.replace('1234', '1235'))]).toEqual([true, false]);
});

test("the package's signer agrees about ports, repeated fields, queries and JSON bodies", () => {
  const sign = (url: string, fields = {}) => twilio.getExpectedTwilioSignature('token', url, fields);
  const origin = 'https://bot.test';
  expect(isSigned(sign(`${origin}:443/in`, { A: ['2', '1'] }), '/in', 'A=2&A=1', `${origin}/`)).toBe(true);
  expect(isSigned(sign(`${origin}/in?ref=1`), '/in?ref=2', '', origin)).toBe(false);
  expect(isSigned(sign(`${origin}/in`, { A: '1' }), '/in', `${'A=1&'.repeat(1000)}B=2`, origin)).toBe(false);
  const path = `/in?bodySHA256=${twilio.getExpectedBodyHash('{}')}`;
  expect(['{}', '{ }'].map((body) => isSigned(sign(origin + path), path, body, origin))).toEqual([true, false]);
});

test('with TLS ending at a proxy the signature is checked against public_url, and the answer is empty TwiML', async () => {
  const { provider, url } = await begin();
  expect((await provider.deliver(OWNER, { Body: 'status' }, undefined, url)).status).toBe(403);
  expect(await provider.say('status')).toEqual({
    status: 200,
    type: 'text/xml',
    text: expect.stringMatching(/\?><Response\/>$/),
  });
});

test('without public_url the Host header stands in, and health asks for it', async () => {
  const { provider, transport, url } = await begin({ publicUrl: undefined });
  await provider.deliver(OWNER, { Body: 'status' }, undefined, url.replace('http:', 'https:'));
  await expect.poll(provider.texts).toEqual(['ran status']);
  expect(transport.health()).toEqual({ up: true, detail: expect.stringContaining('public_url') });
});

test("an SMS from the owner's number, or a message to another sender, is not obeyed", async () => {
  const { provider, incoming, logged } = await begin();
  await provider.deliver(OWNER, { Body: 'by SMS', From: OWNER, To: BOT });
  await provider.deliver(OWNER, { Body: 'elsewhere', To: 'whatsapp:+12025550199' });
  await provider.say('status');
  expect(incoming.map(({ text }) => text)).toEqual(['status']);
  expect(logged).toContainEqual(expect.stringMatching(/\+12025550199.*whatsapp\.number/));
});

test('a captured request does not run again once the inbox has forgotten it', async () => {
  const { db, provider, incoming, logged } = await begin();
  await provider.say('start 42');
  await db.redis.del(await db.redis.keys(db.key('inbox', 'seen', '*')));
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 15 * 24 * 60 * 60 * 1000, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  expect((await provider.redeliver()).status).toBe(200);
  await provider.say('status');
  expect(incoming.map(({ text }) => text)).toEqual(['start 42', 'status']);
  expect(logged).toContainEqual(expect.stringContaining('replay'));
});

test('a captured request gets no new id by running two fields together, which keeps its signature', async () => {
  const { provider, incoming } = await begin();
  const sid = `SM${'1'.repeat(32)}`;
  await provider.deliver(OWNER, { Body: 'start 42', MessageSid: sid, MessageType: 'text' });
  await provider.deliver(OWNER, { Body: 'start 42', MessageSid: `${sid}MessageTypetext` });
  expect(incoming).toHaveLength(1);
});

test('without a template health says so, and messages wait for the person', async () => {
  const { provider, transport, tell } = await begin({ contentSid: undefined });
  expect(transport.health()).toEqual({ up: true, detail: expect.stringContaining('whatsapp.content_sid') });
  await tell('Kept');
  await provider.say('status');
  await expect.poll(provider.texts).toEqual(['Kept', 'ran status']);
  expect(provider.tries).toHaveLength(2);
});

test('a number in answer to the template picks no held choice, but does once the choices have arrived', async () => {
  const { provider, chat, ran } = await begin();
  const buttons = [{ label: 'Approve', command: 'approve 42' }];
  await chat.announce({ message: words('Ready for review'), key: 'review', level: 'attention', buttons });
  await expect.poll(provider.templates).toHaveLength(1);
  await provider.say('1');
  await expect.poll(provider.texts).toEqual([expect.stringContaining('Approve'), 'ran 1']);
  await provider.say('1');
  await expect.poll(ran).toEqual(['1', 'approve 42']);
});

test('a refusal whose callback came while the service was down is found at the next start', async () => {
  const { db, provider, chat, tell } = await begin();
  await provider.say('hello');
  await expect.poll(provider.texts).toEqual(['ran hello']);
  provider.open.clear();
  provider.withholds = true;
  await tell('Gate output', { about: { story: 'Fix login', state: 'blocked' } });
  await chat.stop();
  provider.serviceUrl += '/gone';
  for (const report of provider.withheld) await report();
  await serveWhatsApp(db, provider);
  await expect.poll(provider.templates).toEqual([['Fix login', 'blocked']]);
});

test.each([
  [{ accountSid: 'SK1' }, 'whatsapp.account_sid'],
  [{ number: '+12025550199' }, 'whatsapp.number'],
])('%j shows in health', async (changes, key) => {
  const { transport, tell } = await begin(changes);
  await tell('News');
  await expect.poll(transport.health).toEqual({ up: false, detail: expect.stringContaining(key) });
});

test('against emulate: a template, a signed command, the held text, the reply and their callbacks', async () => {
  const db = await redis.database();
  const [sid, token, bot] = [`AC${'0'.repeat(32)}`, 'emulate-token', `whatsapp:${BOT}`];
  const seed = { twilio: { account: { sid, auth_token: token }, phone_numbers: [{ phone_number: bot }] } };
  const emulator = await createEmulator({ service: 'twilio', port: await freePort(), seed });
  onTestFinished(() => emulator.close());
  const apiUrl = emulator.url.replace('localhost', '127.0.0.1');
  const account = { provider: 'twilio' as const, accountSid: sid, authToken: token, number: BOT, contentSid: 'HX1' };
  const config = { ...account, notify: 'everything' as const, allowedPhones: [OWNER], viewers: [], apiUrl };
  const { url, settings, transport, tell } = await serveWhatsApp(
    db,
    { config, serviceUrl: '' },
    { publicUrl: undefined },
  );
  settings.publicUrl = url;

  const client = twilio(sid, token);
  client.api.baseUrl = apiUrl;
  const [number] = (await client.incomingPhoneNumbers.list()).filter(({ phoneNumber }) => phoneNumber === bot);
  await number.update({ smsUrl: `${url}/webhook/whatsapp` });
  const simulate = (what: string, data: object) =>
    client.request({ method: 'post', uri: `${apiUrl}/_twilio/simulate/${what}`, data });
  const sent = async () => (await client.messages.list()).filter(({ from }) => from === bot);
  const receipts = () => db.redis.keys(db.key('whatsapp', 'receipt', '*'));

  await tell('Held');
  await expect.poll(sent).toMatchObject([{ to: `whatsapp:${OWNER}`, body: null }]);
  await simulate('inbound-message', { From: `whatsapp:${OWNER}`, To: bot, Body: 'Café + 😀' });
  await expect
    .poll(async () => (await sent()).flatMap(({ body }) => body ?? []).sort())
    .toEqual(['Held', 'ran Café + 😀']);
  expect(await receipts()).toHaveLength(3);
  for (const message of await sent())
    await simulate('message-status', { MessageSid: message.sid, Status: 'delivered' });
  expect(await receipts()).toEqual([]);
  expect(transport.health()).toEqual({ up: true });
});
