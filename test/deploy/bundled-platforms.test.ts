// The transports' own tests run the sources. These show that the platforms' libraries also work once bundled.
import { expect, test } from 'vitest';
import { BOT, OWNER, PASSWORD, startHomeserver } from '../support/matrix/homeserver.ts';
import { signInPerson } from '../support/matrix/person.ts';
import { startBot } from '../support/service.ts';
import { PUBLIC_URL, startTwilio } from '../support/whatsapp/twilio.ts';

const stories = [{ id: 1 }];

test('the built service answers in an encrypted Matrix room', async () => {
  const home = await startHomeserver();
  const room = home.rooms.create([OWNER, BOT]);
  home.rooms.encrypt(room, OWNER);
  const matrix = { homeserver: home.url, username: BOT, password: PASSWORD, room_ids: [room], allowed_users: [OWNER] };
  await startBot({ stories, bot: { matrix } });
  await expect.poll(() => home.calls.some(({ line, query }) => line === 'GET /sync' && query.since)).toBe(true);

  const owner = await signInPerson(home, OWNER, room);
  await owner.say('!status');
  await expect.poll(owner.read).toContainEqual(expect.stringContaining('1 in the backlog'));
});

test('the built service answers through Twilio', async () => {
  const twilio = await startTwilio();
  const { config } = twilio;
  const whatsapp = {
    ...{ provider: 'twilio', api_url: config.apiUrl, allowed_phones: config.allowedPhones },
    ...{ account_sid: config.accountSid, auth_token: config.authToken, number: config.number },
  };
  const bot = await startBot({ stories, bot: { whatsapp, public_url: PUBLIC_URL } });
  twilio.serviceUrl = bot.url();

  await twilio.say('status');
  await expect.poll(twilio.texts).toContainEqual(expect.stringContaining('1 in the backlog'));
});
