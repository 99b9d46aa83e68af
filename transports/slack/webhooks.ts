import { createHmac } from 'node:crypto';
import { z } from 'zod';
import type { Webhook, WebhookRequest, WebhookResponse } from '../../src/chat/transport.ts';
import { messageOf } from '../../src/errors.ts';
import { parseJson } from '../../src/http/json.ts';
import type { Logger } from '../../src/log.ts';
import { isSameSecret } from '../../src/support/same-secret.ts';
import type { Dispatch } from './listeners.ts';

const MOST_SKEW_SECS = 5 * 60;
const BAD_SIGNATURE = "Bad signature. Check slack.signing_secret in bot.toml, and this machine's clock.";

const payloadSchema = z.record(z.string(), z.unknown());

/** In seconds. */
function signedAt(headers: WebhookRequest['headers']): number {
  return Number(headers['x-slack-request-timestamp']);
}

/** Bolt's own check takes three times as long, and accepts a date ahead, which `watchForReplays` would not cover. */
function isSigned({ headers, body }: WebhookRequest, signingSecret: string): boolean {
  const timestamp = signedAt(headers);
  if (!(Math.abs(Date.now() / 1000 - timestamp) <= MOST_SKEW_SECS)) return false;
  const expected = createHmac('sha256', signingSecret).update(`v0:${timestamp}:`).update(body).digest('hex');
  return isSameSecret(headers['x-slack-signature'], `v0=${expected}`);
}

function payloadOf({ headers, body }: WebhookRequest): Record<string, unknown> | undefined {
  const isForm = headers['content-type']?.startsWith('application/x-www-form-urlencoded');
  const text = body.toString();
  const form = isForm ? Object.fromEntries(new URLSearchParams(text)) : undefined;
  // A slash command is the form itself; a tap or a dialog is JSON in the form's one field.
  return form && !form.payload ? form : payloadSchema.safeParse(parseJson(form?.payload ?? text)).data;
}

/** Whoever replays a signed delivery reads its acknowledgement. Those from before this run are not known by heart. */
function watchForReplays(): (request: WebhookRequest) => boolean {
  const startedAt = Date.now() / 1000;
  const seen = new Map<unknown, number>();
  return ({ headers }) => {
    for (const [signature, at] of seen) {
      if (at + 2 * MOST_SKEW_SECS >= Date.now() / 1000) break;
      seen.delete(signature);
    }
    const isKnown = seen.has(headers['x-slack-signature']);
    seen.set(headers['x-slack-signature'], signedAt(headers));
    return isKnown || signedAt(headers) < startedAt;
  };
}

export function slackWebhooks(signingSecret: string, dispatch: Dispatch, log: Logger): Webhook[] {
  const mayBeReplay = watchForReplays();
  let wasSigned = true;

  async function handle(request: WebhookRequest): Promise<WebhookResponse> {
    const isGenuine = isSigned(request, signingSecret);
    if (wasSigned && !isGenuine) log.warn(`Refused a delivery for Slack. ${BAD_SIGNATURE}`);
    wasSigned = isGenuine;
    if (!isGenuine) return { status: 401, body: BAD_SIGNATURE };
    const payload = payloadOf(request);
    if (!payload) return { status: 400, body: 'The body is neither a JSON object nor a form.' };
    if (payload.type === 'url_verification') return { status: 200, body: String(payload.challenge ?? '') };
    try {
      const answer = await dispatch(payload, 'command' in payload && mayBeReplay(request));
      if (typeof answer !== 'object') return { status: 200, body: answer };
      return { status: 200, type: 'application/json; charset=utf-8', body: JSON.stringify(answer) };
    } catch (error) {
      log.warn(`Refused a delivery from Slack, because it could not be stored: ${messageOf(error)}`);
      return { status: 503, body: 'That could not be stored. Try again in a moment.' };
    }
  }
  return ['/webhook/slack', '/webhook/slack/command'].map((path) => ({ method: 'POST', path, handle }));
}
