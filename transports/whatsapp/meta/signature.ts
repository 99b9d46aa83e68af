import { createHmac } from 'node:crypto';
import type { WebhookRequest, WebhookResponse } from '../../../src/chat/transport.ts';
import { isSameSecret } from '../../../src/infra/secrets/same-secret.ts';

export function isSignedByMeta({ headers, body }: WebhookRequest, appSecret: string): boolean {
  const signature = headers['x-hub-signature-256'];
  const expected = `sha256=${createHmac('sha256', appSecret).update(body).digest('hex')}`;
  return isSameSecret(signature, expected);
}

export function answerHandshake({ url }: WebhookRequest, verifyToken: string): WebhookResponse {
  const query = new URL(url, 'http://localhost').searchParams;
  if (query.get('hub.mode') === 'subscribe' && isSameSecret(query.get('hub.verify_token') ?? '', verifyToken))
    return { status: 200, body: query.get('hub.challenge') ?? '' };
  return { status: 403, body: 'Give Meta the whatsapp.verify_token from bot.toml.' };
}
