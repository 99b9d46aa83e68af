import type { Problem } from '../config-error.ts';
import { isTable, type Table } from '../toml-file.ts';
import { repeatedNames, tablesOf } from '../validate.ts';

const CREDENTIALS = ['oauth_token', 'api_key', 'auth_token', 'api_key_helper', 'config_dir'];
const CLAUDE_ONLY = ['oauth_token', 'auth_token', 'provider', 'models'];

/** Where each key that a WhatsApp provider needs is found. */
const WHATSAPP_NEEDS: Record<string, Record<string, string>> = {
  meta: {
    phone_number_id: "Meta shows it under the app's WhatsApp API Setup.",
    access_token: "Use a system user's permanent token.",
    verify_token: "Make one up, and give the same to Meta with the webhook's URL.",
    app_secret: "Without it anyone could forge a webhook. Meta shows it under the app's Basic settings.",
  },
  twilio: {
    account_sid: "Twilio's console shows it.",
    auth_token: "Without it anyone could forge a webhook. Twilio's console shows it.",
    number: 'It is the number that the bot sends from.',
  },
};

/** Rules that span several keys. They read the raw document, so that they are reported along with every other problem. */
export function brokenBotRules(document: Table): Problem[] {
  const { slack, matrix, whatsapp } = document;
  return [
    ...(isTable(slack) ? slackRules(slack) : []),
    ...(isTable(matrix) ? matrixRules(matrix) : []),
    ...(isTable(whatsapp) ? whatsappRules(whatsapp) : []),
    ...tablesOf(document, 'account').flatMap(accountRules),
    ...tablesOf(document, 'account').flatMap(codexRules),
    ...repeatedNames(document, 'account'),
  ];
}

function slackRules(slack: Table): Problem[] {
  if ('signing_secret' in slack || 'app_token' in slack) return [];
  const where = "Slack shows it under the app's Basic Information.";
  return [missing('slack', 'signing_secret', `Without it anyone could forge a webhook. ${where}`)];
}

function matrixRules(matrix: Table): Problem[] {
  if ('password' in matrix || 'access_token' in matrix) return [];
  return [missing('matrix', 'password', 'An access_token in [matrix] will do instead.')];
}

function whatsappRules(whatsapp: Table): Problem[] {
  if (!('provider' in whatsapp) && 'account_sid' in whatsapp) {
    return [missing('whatsapp', 'provider', 'For these keys it is "twilio".')];
  }
  return Object.entries(WHATSAPP_NEEDS[String(whatsapp.provider ?? 'meta')] ?? {})
    .filter(([key]) => !(key in whatsapp))
    .map(([key, hint]) => missing('whatsapp', key, hint));
}

function accountRules(account: Table, index: number): Problem[] {
  const [first, ...others] = CREDENTIALS.filter((key) => key in account);
  const message = `cannot be used beside ${first}. Keep one, or give each an [[account]] of its own.`;
  return others.map((key) => ({ path: ['account', index, key], message }));
}

function codexRules(account: Table, index: number): Problem[] {
  const message = 'cannot be used with cli = "codex", which takes api_key, api_key_helper, config_dir and base_url.';
  const keys = account.cli === 'codex' ? CLAUDE_ONLY.filter((key) => key in account) : [];
  return keys.map((key) => ({ path: ['account', index, key], message }));
}

function missing(section: string, key: string, hint: string): Problem {
  return { path: [section, key], message: `is missing. Add it. ${hint}` };
}
