import {
  classifyProviderError,
  type ErrorRule,
  type ProviderError,
  type ProviderFailure,
} from '../provider-failure.ts';

export const TWILIO = 'Twilio';

const RULES: ErrorRule[] = [
  { codes: [63016], kind: 'window' },
  { codes: [63015], kind: 'window', fix: 'They have to join the sandbox again.' },
  { codes: [20429], kind: 'throttle', waitMs: 1000 },
  { codes: [63018, 30001], kind: 'throttle', waitMs: 3000 },
  { codes: [63038], kind: 'account', waitMs: 60_000, fix: "The account's daily limit of messages is used up." },
  { codes: [20500, 20503, 63012], kind: 'outage' },
  { codes: [20003], kind: 'account', fix: 'Check whatsapp.account_sid and whatsapp.auth_token, and the balance.' },
  { codes: [20005, 30002, 63112], kind: 'account', fix: "See Twilio's console for the suspension." },
  {
    codes: [21212, 21606, 63007],
    kind: 'account',
    fix: "Set whatsapp.number to one of the account's WhatsApp senders.",
  },
];

export function twilioFailure(error: ProviderError): ProviderFailure {
  return classifyProviderError(TWILIO, RULES, error);
}

/** The failure that a message's status stands for, if any. */
export function failureIn(status: string | undefined, code: unknown): ProviderFailure | undefined {
  return status === 'failed' || status === 'undelivered'
    ? twilioFailure({ code: Number(code) || undefined })
    : undefined;
}

export function isDelivered(status: string | undefined): boolean {
  return status === 'delivered' || status === 'read';
}
