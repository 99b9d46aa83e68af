import '../../../transports/matrix/with-resolvers.ts';
import { createClient, SyncState } from 'matrix-js-sdk';
import { logger } from 'matrix-js-sdk/lib/logger.js';
import { expect, onTestFinished } from 'vitest';
import { BOT, type Homeserver } from './homeserver.ts';

// Children of the SDK's logger take its method factory.
Object.assign(logger, { methodFactory: () => () => {} }).rebuild();

/** A person at a full matrix-js-sdk client, with its own sync loop and encryption, on a new device. */
export async function signInPerson(home: Homeserver, userId: string, room: string) {
  const { device_id, access_token } = home.issueToken(userId);
  const client = createClient({
    baseUrl: home.url,
    userId,
    deviceId: device_id,
    accessToken: access_token,
    disableVoip: true,
  });
  await client.initRustCrypto({ useIndexedDB: false });
  onTestFinished(() => client.stopClient());
  await client.startClient();
  await expect.poll(() => client.getSyncState()).toBe(SyncState.Syncing);
  await expect.poll(() => home.keys.device(userId, device_id).oneTimeKeys.size).toBeGreaterThan(0);

  /** The contents of the bot's messages that this device could decrypt. */
  const contents = () =>
    (client.getRoom(room)?.getLiveTimeline().getEvents() ?? [])
      .filter((event) => event.getSender() === BOT && event.isEncrypted() && event.getType() === 'm.room.message')
      .filter((event) => !event.isDecryptionFailure())
      .map((event) => event.getOriginalContent());
  return {
    client,
    contents,
    read: () => contents().map(({ body }) => body),
    say: async (text: string) => (await client.sendTextMessage(room, text)).event_id,
    /** The next message will need a key that the bot has not seen. */
    rotateKey: () => client.getCrypto()?.forceDiscardSession(room),
  };
}
