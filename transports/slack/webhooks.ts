import { createHmac } from 'node:crypto';
import { z } from 'zod';
import type { Webhook, WebhookRequest, WebhookResponse } from '../../src/chat/transport.ts';
import { messageOf } from '../../src/infra/errors.ts';
import { parseJson } from '../../src/infra/json.ts';
import type { Logger } from '../../src/infra/log.ts';
import { isSameSecret } from '../../src/infra/secrets/same-secret.ts';
import type { Dispatch } from './dispatch.ts';

const MOST_SKEW_SECS = 5 * 60;
const BAD_SIGNATURE = "Bad signature. Check slack.signing_secret in bot.toml, and this machine's clock.";

const payloadSchema = z.record(z.string(), z.unknown());

/** Not Bolt's own check, which accepts a timestamp in the future. */
function isSigned({ headers, body }: WebhookRequest, signingSecret: string): boolean {
  const timestamp = Number(headers['x-slack-request-timestamp']);
  if (!(Math.abs(Date.now() / 1000 - timestamp) <= MOST_SKEW_SECS)) return false;
  const expected = createHmac('sha256', signingSecret).update(`v0:${timestamp}:`).update(body).digest('hex');
  return isSameSecret(headers['x-slack-signature'], `v0=${expected}`);
}

function payloadOf({ headers, body }: WebhookRequest): Record<string, unknown> | undefined {
  const isForm = headers['content-type']?.startsWith('application/x-www-form-urlencoded');
  const text = body.toString();
  const form = isForm ? Object.fromEntries(new URLSearchParams(text)) : undefined;
  // A slash command is the form itself; a button press or a dialog is JSON in the form's one field.
  return form && !form.payload ? form : payloadSchema.safeParse(parseJson(form?.payload ?? text)).data;
}

export function slackWebhooks(signingSecret: string, dispatch: Dispatch, log: Logger): Webhook[] {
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
      return { status: 200, body: await dispatch(payload) };
    } catch (error) {
      log.warn(`Refused a delivery from Slack, because it could not be stored: ${messageOf(error)}`);
      return { status: 503, body: 'That could not be stored. Try again in a moment.' };
    }
  }
  return ['/webhook/slack', '/webhook/slack/command'].map((path) => ({ method: 'POST', path, handle }));
}
