import { type CheckResult, failed, ok, warning } from '../../src/infra/setup/check-result.ts';
import type { PlatformSettings } from '../setup.ts';
import { PROVIDER_TITLES, type WhatsAppConfig } from './config.ts';
import { createMeta } from './meta/provider.ts';
import { allowListProblem } from './people.ts';
import { ProviderFailure } from './provider-failure.ts';
import { createTwilio } from './twilio/provider.ts';

export async function checkWhatsApp(config: PlatformSettings<WhatsAppConfig>): Promise<CheckResult[]> {
  const { signal } = new AbortController();
  const provider =
    config.provider === 'meta' ? createMeta(config, signal) : createTwilio(config, () => config.publicUrl, signal);
  const credentials = await provider.checkCredentials().then(
    () => ok(`${PROVIDER_TITLES[config.provider]} takes the credentials.`),
    (error: unknown) => {
      if (!(error instanceof ProviderFailure) || error.kind === 'account') throw error;
      if (error.kind !== 'refused') return failed(`${error.message} Check the network, and try again.`);
      // A token may be allowed to send and not to read.
      return warning('WhatsApp: the token may not read its account. Send `status` to see whether it can send.');
    },
  );
  const listing = allowListProblem(config);
  const advice = provider.advice().map((text) => warning(`WhatsApp: ${text}`));
  return [credentials, ...(listing ? [failed(listing)] : []), ...advice];
}
