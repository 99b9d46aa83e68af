import { parse } from 'node:querystring';
import twilio from 'twilio';
import type { WebhookRequest } from '../../../src/chat/transport.ts';

/** Twilio signs the address it called, which a proxy hides. Without `public_url`, the headers are the best guess. */
function originsOf({ headers }: WebhookRequest, publicUrl: string | undefined): string[] {
  if (publicUrl) return [publicUrl.replace(/\/+$/, '')];
  const [host] = String(headers['x-forwarded-host'] ?? headers.host).split(',');
  return [`https://${host}`, `http://${host}`];
}

export function isSignedByTwilio(request: WebhookRequest, authToken: string, publicUrl: string | undefined): boolean {
  const signature = request.headers['x-twilio-signature'];
  if (typeof signature !== 'string') return false;
  const body = request.body.toString();
  return originsOf(request, publicUrl)
    .map((origin) => origin + request.url)
    .filter((url) => URL.canParse(url))
    .some((url) =>
      new URL(url).searchParams.has('bodySHA256')
        ? twilio.validateRequestWithBody(authToken, signature, url, body)
        : // By default the parser stops at 1,000 fields, and any after them would be read but not signed.
          twilio.validateRequest(authToken, signature, url, parse(body, '&', '=', { maxKeys: 0 })),
    );
}
