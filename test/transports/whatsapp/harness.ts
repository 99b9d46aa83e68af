import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import type { Delivery, Incoming } from '../../../src/chat/transport.ts';
import type { Database } from '../../../src/infra/redis/database.ts';
import type { WhatsAppConfig } from '../../../transports/whatsapp/config.ts';
import { createWhatsApp } from '../../../transports/whatsapp/index.ts';
import { words } from '../../chat/harness.ts';
import { serveChat } from '../../server/http/harness.ts';
import { startMeta } from '../../support/whatsapp/meta.ts';
import { OWNER } from '../../support/whatsapp/network.ts';
import { PUBLIC_URL, startTwilio } from '../../support/whatsapp/twilio.ts';

export const PROVIDERS = [
  ['Meta', startMeta],
  ['Twilio', startTwilio],
] as const;

export const TO_OWNER = { transport: 'whatsapp', conversation: OWNER };

/** The real chat, HTTP server and transport, talking to a provider's double. */
export async function serveWhatsApp(
  db: Database,
  provider: { config: WhatsAppConfig; serviceUrl: string },
  changes: Partial<WhatsAppConfig> & { publicUrl?: string } = {},
) {
  const service = await serveChat(db);
  provider.serviceUrl = service.url;
  const settings = Object.assign({ displayName: 'Gangline', publicUrl: PUBLIC_URL }, provider.config, changes);
  const transport = createWhatsApp({ settings: () => settings, db, dataDir: tmpdir(), log: service.log });
  const incoming: Incoming[] = [];
  const { start } = transport;
  transport.start = (receive) =>
    start((given) => {
      incoming.push(given);
      return receive(given);
    });
  await service.chat.attach(transport);

  /** Hands the transport a message for the owner, as the outbox would. */
  const tell = (text: string, delivery: Partial<Delivery> = {}) =>
    transport.send(TO_OWNER, words(text), { id: randomUUID(), ...delivery });
  return { ...service, settings, transport, incoming, tell };
}
