import { createWhatsApp } from '../../../transports/whatsapp/index.ts';
import { BOT, OWNER, STRANGER, VIEWER } from '../../support/whatsapp/network.ts';
import { onPhone } from '../../support/whatsapp/phone.ts';
import { PUBLIC_URL } from '../../support/whatsapp/twilio.ts';
import { describeTransport } from '../conformance.ts';
import { PROVIDERS } from './harness.ts';

const PHONES = { owner: OWNER, viewer: VIEWER, stranger: STRANGER, self: BOT };

/** No message of the suite has more than one bold and one inline code of its own. */
function hasOtherStyles(text: string) {
  const { styles } = onPhone(text);
  return styles.some((mark, index) => !['*', '`'].includes(mark) || styles.indexOf(mark) !== index);
}

for (const [name, start] of PROVIDERS) {
  describeTransport(`WhatsApp through ${name}`, async () => {
    const provider = await start();
    const settings = { ...provider.config, viewers: [VIEWER, BOT], displayName: 'Gangline', publicUrl: PUBLIC_URL };
    return {
      createTransport({ url, ...options }) {
        provider.serviceUrl = url;
        return createWhatsApp({ ...options, settings: () => settings });
      },
      strangerId: STRANGER,
      // WhatsApp does not mark a sender as a bot.
      say: async (text, from) => from !== 'bot' && provider.say(text, PHONES[from]),
      redeliver: provider.redeliver,
      shown: () => provider.delivered.filter(({ to }) => to === OWNER).map(({ text }) => onPhone(text ?? 'a template')),
      violations: () => [...provider.violations, ...provider.texts().filter(hasOtherStyles)],
      throttleOnce: () => provider.refusals.push({ code: provider.codes.throttles[0], how: 'at once', status: 429 }),
      tries: () => provider.tries,
      setDown(isDown) {
        provider.isDown = isDown;
      },
    };
  });
}
