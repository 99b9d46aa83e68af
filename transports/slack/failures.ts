import { webApi } from '@slack/bolt';
import { NotSent, Undeliverable } from '../../src/chat/transport.ts';
import { codeOf, messageOf } from '../../src/infra/errors.ts';

const BAD_TOKEN = new Set(['invalid_auth', 'not_authed', 'token_revoked', 'token_expired', 'account_inactive']);
const BAD_INSTALL = new Set(['missing_scope', 'not_allowed_token_type', 'team_access_not_granted', 'accesslimited']);
const THROTTLED = new Set(['ratelimited', 'rate_limited', 'message_limit_exceeded']);
const SLACKS_FAULT = new Set(['internal_error', 'fatal_error', 'service_unavailable', 'request_timeout']);
const NOT_A_MEMBER = new Set(['not_in_channel', 'channel_not_found', 'is_archived']);

/** The code of an `ok: false` answer. The SDK puts the whole body there when it is not JSON, as from a proxy. */
export function refusalOf(error: unknown): string | undefined {
  const code = error instanceof webApi.WebAPIPlatformError ? error.data.error : undefined;
  return code && /^[a-z0-9_]+$/.test(code) ? code : undefined;
}

/** True if the bot cannot post in that conversation. */
export function isNotInChannel(error: unknown): boolean {
  return NOT_A_MEMBER.has(refusalOf(error) ?? '');
}

export function retryAfterOf(failure: Error): number | undefined {
  return failure instanceof NotSent ? failure.retryAfterMs : undefined;
}

function causeOf(error: unknown): string {
  if (error instanceof webApi.WebAPIHTTPError) return `HTTP ${error.statusCode}`;
  if (error instanceof webApi.WebAPIPlatformError) return 'an answer that cannot be read';
  const original = error instanceof webApi.WebAPIRequestError ? error.original : error;
  return codeOf(original) || (original instanceof Error && codeOf(original.cause)) || messageOf(original);
}

/** Turns a failed call into the error that the outbox expects, with a message that names the fix. */
export function classifySlackError(error: unknown): Error {
  if (error instanceof NotSent || error instanceof Undeliverable) return error;
  if (error instanceof webApi.WebAPIRateLimitedError) return throttled(error.retryAfter);
  const code = refusalOf(error);
  if (!code || SLACKS_FAULT.has(code)) return new Error(`Slack is not answering properly (${code ?? causeOf(error)}).`);
  if (THROTTLED.has(code)) return throttled(1);
  if (BAD_TOKEN.has(code)) return new NotSent(`Slack refuses the token (${code}). Check slack.bot_token in bot.toml.`);
  if (BAD_INSTALL.has(code))
    return new NotSent(`Slack refuses the app (${code}). Install it again with the manifest in docs/slack.md.`);
  const fix = NOT_A_MEMBER.has(code) ? ' Invite the bot to the channel, and check slack.channel_ids in bot.toml.' : '';
  return new Undeliverable(`Slack refused the message (${code}).${fix}`);
}

export function throttled(seconds: number): NotSent {
  return new NotSent('Slack asks for a pause.', seconds * 1000);
}
