import type { AccountConfig } from '../../config/types.ts';
import type { Billing } from '../cost/ledger-port.ts';
import { isOwnSignIn } from './own-sign-in.ts';

export function billingOf(account: AccountConfig, env: NodeJS.ProcessEnv): Billing {
  const { provider = 'anthropic', models, authToken, apiKey, apiKeyHelper } = account;
  if (isOwnSignIn(account))
    return env.ANTHROPIC_AUTH_TOKEN ? 'unpriced' : env.ANTHROPIC_API_KEY ? 'billed' : 'subscription';
  if (provider !== 'anthropic' || models || authToken) return 'unpriced';
  return apiKey || apiKeyHelper ? 'billed' : 'subscription';
}
