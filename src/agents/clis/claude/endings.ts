import type { AgentEnding } from '../agent-port.ts';
import type { AssistantLine, ResultLine } from './schema.ts';

const DETAIL_LENGTH = 600;
/** The API's statuses for a request that would be refused again. */
const REFUSED_STATUSES = [400, 404, 405, 413, 422];
/** The API has no error code for the monthly limit that an organisation sets itself, only this message. */
const SPEND_LIMIT = /reached your specified [\w ]*usage limits(?:.* on ([\d-]+) at ([\d:]+) UTC)?/;

/** Reads only the error fields that the CLI sets, so the model's text cannot fake an error. */
export function endingOfFailedCall(line: AssistantLine): AgentEnding {
  const { error, api_error_status: status = 0, api_error_params: params } = line;
  const detail = (line.message.content[0]?.text ?? `API error ${error}`).slice(0, DETAIL_LENGTH);
  if (line.api_error === 'usage_limit_reached') {
    const resetsAt = params?.rate_limit_info?.resetsAt;
    return resetsAt ? { kind: 'quota', resetsAt: resetsAt * 1000 } : { kind: 'quota' };
  }
  if (line.api_error === 'no_credential') {
    const fix = 'Run `claude auth login`, or add an [[account]] with a key to bot.toml.';
    return { kind: 'bad-credential', detail: `Claude Code is not signed in. ${fix}` };
  }
  const isDead = error === 'authentication_failed' || error === 'oauth_org_not_allowed';
  if (isDead || line.api_error === 'org_disabled_credential') return { kind: 'bad-credential', detail };
  const spendLimit = status === 400 && SPEND_LIMIT.exec(params?.server_message ?? '');
  if (spendLimit) return { kind: 'quota', resetsAt: Date.parse(`${spendLimit[1]}T${spendLimit[2]}Z`) || undefined };
  // The API has no error code for a subscription that has used up its paid extra usage.
  const isOutOfExtra = status === 400 && /out of extra usage/i.test(params?.server_message ?? '');
  if (error === 'billing_error' || status === 402 || isOutOfExtra) return { kind: 'no-credit', detail };
  if (error === 'model_not_found') {
    const fix = "Check the agent's model in project.toml, and the account's base_url and models in bot.toml.";
    return { kind: 'misconfigured', detail: `${detail.replace(/ Run --model .*/, '')} ${fix}` };
  }
  return { kind: REFUSED_STATUSES.includes(status) ? 'misconfigured' : 'outage', detail };
}

export function endingOfResult(line: ResultLine): AgentEnding {
  if (line.subtype === 'error_max_turns') return { kind: 'turn-limit' };
  if (line.subtype === 'error_max_budget_usd') return { kind: 'budget-limit' };
  if (line.startup_failure_reason === 'resume_target_not_found') return { kind: 'session-not-found' };
  if (line.subtype === 'success' && !line.is_error) return { kind: 'finished', summary: line.result ?? '' };
  return { kind: 'outage', detail: (line.result || line.errors.join('\n') || line.subtype).slice(0, DETAIL_LENGTH) };
}
