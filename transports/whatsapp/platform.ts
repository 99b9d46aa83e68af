import { definePlatform } from '../platform.ts';
import { type WhatsAppConfig, whatsappSection } from './config.ts';

export const whatsapp = definePlatform<WhatsAppConfig>({
  ...whatsappSection,
  title: 'WhatsApp',
  allowListKey: 'allowed_phones',
  allowList: (config) => config.allowedPhones,
  liveKeys: ['allowedPhones', 'viewers', 'notify'],
  loadTransport: async () => (await import('./index.ts')).createWhatsApp,
  loadCheck: async () => (await import('./doctor.ts')).checkWhatsApp,
  loadInitSteps: async () => (await import('./init.ts')).whatsappInitSteps,
});
