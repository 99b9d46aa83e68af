import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { WebhookRequest, WebhookResponse } from '../../../src/chat/transport.ts';

/** Compares digests, so that the time taken shows neither the content nor the length of what is expected. */
function isSame(given: string, expected: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(expected));
}

export function isSignedByMeta({ headers, body }: WebhookRequest, appSecret: string): boolean {
  const signature = headers['x-hub-signature-256'];
  const expected = `sha256=${createHmac('sha256', appSecret).update(body).digest('hex')}`;
  return typeof signature === 'string' && isSame(signature, expected);
}

export function answerHandshake({ url }: WebhookRequest, verifyToken: string): WebhookResponse {
  const query = new URL(url, 'http://localhost').searchParams;
  if (query.get('hub.mode') === 'subscribe' && isSame(query.get('hub.verify_token') ?? '', verifyToken))
    return { status: 200, body: query.get('hub.challenge') ?? '' };
  return { status: 403, body: 'Give Meta the whatsapp.verify_token from bot.toml.' };
}
