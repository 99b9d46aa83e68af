import {
  DecryptionSettings,
  DeviceId,
  DeviceLists,
  EncryptionSettings,
  initAsync,
  OlmMachine,
  RoomId,
  ShieldStateCode,
  TrustRequirement,
  UserId,
} from '@matrix-org/matrix-sdk-crypto-wasm';
import type { MatrixClient } from 'matrix-js-sdk';
import { NotSent } from '../../src/chat/transport.ts';
import { createKeyedLock } from '../../src/infra/async/keyed-lock.ts';
import type { Logger } from '../../src/infra/log.ts';
import { isRoomState, type RoomEvent, roomEvent, type SyncBatch } from './events.ts';
import { explainMatrixError } from './failures.ts';
import { createKeyRequests, publishedKeys } from './key-requests.ts';
import { type KeyStore, openKeyStore } from './key-store.ts';
import type { MatrixSession } from './session.ts';

const NO_DEVICE =
  'Encrypted rooms do not work: the token has no device, or one whose keys are elsewhere. Set matrix.password, or a token from a new sign-in.';

/** The key came from a device that the homeserver lists for the sender, whether or not anyone verified it. */
const FROM_SENDERS_DEVICE = [undefined, ShieldStateCode.UnsignedDevice, ShieldStateCode.UnverifiedIdentity];

export interface Encryption {
  /** Stores a sync's keys on disk, because the homeserver drops them once the next sync is requested. */
  receiveKeys(batch: SyncBatch, isFirst: boolean): Promise<void>;
  /** Undefined until a matching key has arrived from one of the sender's devices. */
  decrypt(room: string, event: RoomEvent): Promise<RoomEvent | undefined>;
  /** Sends the room key to every member in `state`, and returns the content of the encrypted event. */
  encrypt(room: string, state: RoomEvent[], content: object): Promise<object>;
  problem(): string | undefined;
  close(): Promise<void>;
}

/** For a bot that has no usable device. Unencrypted rooms still work. */
const WITHOUT_KEYS: Encryption = {
  receiveKeys: async () => {},
  decrypt: async () => undefined,
  encrypt: () => Promise.reject(new NotSent(NO_DEVICE)),
  problem: () => NO_DEVICE,
  close: async () => {},
};

/** Made for each call, since the library frees what it is given. It throws on an id that it finds malformed. */
function userIds(users: string[]): UserId[] {
  return users.flatMap((user) => {
    try {
      return new UserId(user);
    } catch {
      return [];
    }
  });
}

function readersOf(state: RoomEvent[]): string[] {
  const visibility = state.find((event) => isRoomState(event, 'm.room.history_visibility'));
  const reading: unknown[] = visibility?.content.history_visibility === 'joined' ? ['join'] : ['join', 'invite'];
  return state
    .filter(({ type, content }) => type === 'm.room.member' && reading.includes(content.membership))
    .flatMap(({ state_key }) => state_key ?? []);
}

function rotationOf(state: RoomEvent[]): EncryptionSettings {
  const rules = state.find((event) => isRoomState(event, 'm.room.encryption'))?.content;
  const positive = (value: unknown): bigint | undefined =>
    typeof value === 'number' && Number.isSafeInteger(value) && value > 0 ? BigInt(value) : undefined;
  const settings = new EncryptionSettings();
  const periodMs = positive(rules?.rotation_period_ms);
  if (periodMs) settings.rotationPeriod = periodMs * 1000n;
  settings.rotationPeriodMessages = positive(rules?.rotation_period_msgs) ?? settings.rotationPeriodMessages;
  return settings;
}

function createEncryption(client: MatrixClient, machine: OlmMachine, store: KeyStore): Encryption {
  const requests = createKeyRequests(client, machine, store);
  const lock = createKeyedLock();
  const withLock = <Result>(task: () => Promise<Result>): Promise<Result> => lock('machine', task);
  let problem: string | undefined;

  /** A failed key exchange must not hold up the unencrypted rooms. The requests stay queued. */
  async function tryToFlush(): Promise<void> {
    problem = await requests.flush().then(
      () => undefined,
      (error) => `Keys cannot be exchanged. ${explainMatrixError(error)}`,
    );
  }

  async function receiveKeys(batch: SyncBatch, isFirst: boolean): Promise<void> {
    const { events } = batch.to_device;
    const { changed, left } = batch.device_lists;
    const fallbackKeys = batch.device_unused_fallback_key_types;
    // A first sync does not say whose devices changed since these keys were last used.
    if (isFirst) await machine.markAllTrackedUsersAsDirty();
    await machine.receiveSyncChanges(
      JSON.stringify(events),
      new DeviceLists(userIds(changed), userIds(left)),
      new Map(Object.entries(batch.device_one_time_keys_count)),
      fallbackKeys && new Set(fallbackKeys),
    );
    if (isFirst || events.length + changed.length > 0) await store.save();
    await tryToFlush();
  }

  async function decrypt(room: string, event: RoomEvent): Promise<RoomEvent | undefined> {
    await machine.updateTrackedUsers(userIds([event.sender]));
    await tryToFlush();
    try {
      const settings = new DecryptionSettings(TrustRequirement.Untrusted);
      const opened = await machine.decryptRoomEvent(JSON.stringify(event), new RoomId(room), settings);
      if (!FROM_SENDERS_DEVICE.includes(opened.shieldState(false).code)) return undefined;
      const { type, content } = JSON.parse(opened.event);
      return roomEvent.parse({ ...event, type, content });
    } catch {
      return undefined;
    }
  }

  async function encrypt(room: string, state: RoomEvent[], content: object): Promise<object> {
    const readers = readersOf(state);
    await machine.updateTrackedUsers(userIds(readers));
    await requests.flush();
    const claim = await machine.getMissingSessions(userIds(readers));
    if (claim) await requests.send(claim);
    const shares = await machine.shareRoomKey(new RoomId(room), userIds(readers), rotationOf(state));
    for (const share of shares) await requests.send(share);
    const sealed = await machine.encryptRoomEvent(new RoomId(room), 'm.room.message', JSON.stringify(content));
    await store.save();
    return JSON.parse(sealed);
  }

  return {
    receiveKeys: (batch, isFirst) => withLock(() => receiveKeys(batch, isFirst)),
    decrypt: (room, event) => withLock(() => decrypt(room, event)),
    encrypt: (room, state, content) =>
      withLock(() => encrypt(room, state, content)).catch((error) => {
        // Always NotSent: a failure with the keys is not the message's fault, so it is tried again.
        throw new NotSent(`Keys cannot be exchanged. ${explainMatrixError(error)}`);
      }),
    problem: () => problem,
    close: () =>
      withLock(async () => {
        machine.close();
        store.close();
      }),
  };
}

/**
 * Drives matrix-js-sdk's crypto library directly. Inside the SDK only the SDK's own sync loop can feed it, and that
 * loop gives no chance to save keys before they are used.
 */
export async function openEncryption(
  client: MatrixClient,
  { userId, deviceId }: MatrixSession,
  file: string,
  log: Logger,
): Promise<Encryption> {
  if (!deviceId) return WITHOUT_KEYS;
  const [published] = await Promise.all([publishedKeys(client, userId, deviceId), initAsync()]);
  const store = await openKeyStore(file);
  const machine = await OlmMachine.initialize(new UserId(userId), new DeviceId(deviceId), store.name);
  machine.roomKeyRequestsEnabled = false;
  const encryption = createEncryption(client, machine, store);
  // The device belongs to another client, as with a token copied out of a chat app. Publishing new keys would break
  // that app's session.
  if (published.deviceKey && published.deviceKey !== machine.identityKeys.ed25519.toBase64()) {
    await encryption.close();
    return WITHOUT_KEYS;
  }
  if (published.isCrossSigned) return encryption;

  const unsigned = "The bot's Matrix device is not cross-signed, so some clients may keep their keys from it.";
  if (published.hasIdentity && !(await machine.crossSigningStatus()).hasMaster) {
    log.warn(`${unsigned} Another client holds the account's identity; see docs/matrix.md.`);
  } else {
    await createKeyRequests(client, machine, store)
      .crossSign()
      .catch((error) => log.warn(`${unsigned} ${explainMatrixError(error)}`));
  }
  return encryption;
}
