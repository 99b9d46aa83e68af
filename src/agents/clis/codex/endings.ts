import { DateTime } from 'luxon';
import type { AgentEnding } from '../agent-port.ts';
import type { CodexError, RateLimit } from './schema.ts';

const DETAIL_LENGTH = 600;
/** Causes and statuses for a request that would be refused again. */
const REFUSED = ['model_not_found', 'bad_request', 'invalid_prompt', 400, 404, 405, 413, 422];

/** Reads only the error that the CLI records, so the model's text cannot fake one. `limits` are the latest reported. */
export function endingOfFailure(
  { message, codex_error_info: cause = 'other' }: CodexError,
  limits: RateLimit[],
): AgentEnding {
  const detail = message.slice(0, DETAIL_LENGTH);
  if (cause === 'usage_limit_exceeded') {
    // An empty balance and a plan without Codex have this cause too, and only the message tells them apart.
    if (!/hit your usage limit/.test(message)) return { kind: 'no-credit', detail };
    return { kind: 'quota', resetsAt: resetOf(limits) ?? resetIn(message) };
  }
  if (cause === 'unauthorized' || cause === 401) {
    return { kind: 'bad-credential', detail: `${detail.replace(/\.?$/, '.')} Renew the key, or run \`codex login\`.` };
  }
  if (cause === 402) return { kind: 'no-credit', detail };
  // The session holds reasoning that was encrypted for another organisation.
  if (message.includes('"invalid_encrypted_content"')) return { kind: 'session-not-found' };
  // A 400 has no cause of its own, and its body is the message.
  if (REFUSED.includes(cause) || message.includes('"invalid_request_error"')) {
    const fix = "Check the agent's model in project.toml, and the account's base_url in bot.toml.";
    return { kind: 'misconfigured', detail: `${detail} ${fix}` };
  }
  return { kind: 'outage', detail };
}

function resetOf(limits: RateLimit[]): number | undefined {
  const resets = limits.flatMap(({ used_percent, resets_at }) => (used_percent >= 100 && resets_at ? resets_at : []));
  return resets.length > 0 ? Math.max(...resets) * 1000 : undefined;
}

/** The message gives local time with the seconds cut off, and no date if it is today. */
function resetIn(message: string): number | undefined {
  const [, date, time] = message.match(/try again at (\w+ \d+\w\w, \d+ )?(\d+:\d\d [AP]M)/i) ?? [];
  const written = `${date?.replace(/\w\w,/, '') ?? ''}${time}`;
  const reset = DateTime.fromFormat(written, date ? 'MMM d yyyy h:mm a' : 'h:mm a', { locale: 'en-US' });
  return reset.isValid ? reset.plus({ minutes: 1 }).toMillis() : undefined;
}
