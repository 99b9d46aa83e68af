import {
  classifyProviderError,
  type ErrorRule,
  type ProviderError,
  type ProviderFailure,
} from '../provider-failure.ts';

export const META = 'Meta';

const RULES: ErrorRule[] = [
  { codes: [131047], kind: 'window' },
  { codes: [131056], kind: 'throttle', waitMs: 6000 },
  { codes: [130429], kind: 'throttle', waitMs: 1000 },
  { codes: [4, 80007, 131048], kind: 'throttle', waitMs: 60_000 },
  { codes: [1, 2, 131000, 131016, 131057, 133004], kind: 'outage' },
  { codes: [0, 190], kind: 'account', fix: "Put a system user's permanent token in whatsapp.access_token." },
  {
    codes: [3, 10, 200, 131005],
    kind: 'account',
    fix: 'Give whatsapp.access_token the whatsapp_business_messaging permission for this number.',
  },
  { codes: [33, 131045, 133010], kind: 'account', fix: 'Check whatsapp.phone_number_id, and register the number.' },
  { codes: [368, 131031], kind: 'account', fix: 'See WhatsApp Manager for the restriction.' },
  { codes: [131042], kind: 'account', fix: 'Check the payment method in WhatsApp Manager.' },
  {
    codes: [131030],
    kind: 'refused',
    fix: "Add the recipient to the test number's list, and spell the number in bot.toml as that list does.",
  },
];

export function metaFailure(error: ProviderError): ProviderFailure {
  return classifyProviderError(META, RULES, error);
}
