import { join } from 'node:path';
import { UserError } from '../../src/infra/errors.ts';
import type { Ask } from '../../src/infra/setup/ask.ts';
import { ABOUT_SECRETS, type InitSteps, type RunningTransport, SECRET, type SettingsForm } from '../setup.ts';
import type { MatrixConfig } from './config.ts';
import { currentRooms, MATRIX } from './rooms.ts';
import { loadSyncState, type SyncState } from './sync-state.ts';

const JOIN_MS = 40_000;
const INVITATION_MS = 10 * 60_000;

const syncStateOf = ({ dataDir }: RunningTransport<MatrixConfig>): SyncState => loadSyncState(join(dataDir, MATRIX));

async function askSettings({ instruct, askFor, answers }: SettingsForm): Promise<void> {
  instruct(`The bot needs a Matrix account that nothing else uses.\n${ABOUT_SECRETS}`);
  await askFor('homeserver', "The homeserver's URL", { example: 'https://matrix.example.com' });
  await askFor('username', "The bot's user id", { example: '@gangline:example.com' });
  if (!answers.access_token) await askFor('password', "The bot's password", SECRET);
}

/** Anyone can invite the bot, so the person at the terminal says which invitation is theirs. */
async function awaitInvitation(
  connection: RunningTransport<MatrixConfig>,
  { username }: MatrixConfig,
  ask: Ask,
): Promise<string> {
  ask.instruct(`From your own account, invite the bot to a room, or start a chat with it:\n  ${username}`);
  const declined: string[] = [];
  for (;;) {
    const invitation = await connection.waitFor(
      'Waiting for the invitation; Ctrl-C stops',
      () => syncStateOf(connection).invitations.find(({ room }) => !declined.includes(room)),
      INVITATION_MS,
    );
    if (!invitation) throw new UserError('No invitation came. Invite the bot, and run `gangline init` again.');
    if (await ask.yes(`${invitation.by} invites the bot. Join that room?`, false)) return invitation.room;
    declined.push(invitation.room);
  }
}

async function joinRooms(
  connection: RunningTransport<MatrixConfig>,
  config: MatrixConfig,
  ask: Ask | undefined,
): Promise<void> {
  const roomIds =
    config.roomIds.length === 0 && ask ? [await awaitInvitation(connection, config, ask)] : config.roomIds;
  await connection.apply({ ...config, roomIds });
  const isIn = ({ joined, upgrades }: SyncState): boolean =>
    currentRooms(roomIds, upgrades).every((room) => joined.includes(room));
  const hasJoined = await connection.waitFor('Joining', () => isIn(syncStateOf(connection)), JOIN_MS);
  if (!hasJoined)
    throw new UserError(connection.transport().health().detail ?? 'The bot could not join. Invite it again.');
}

export const matrixInitSteps: InitSteps<MatrixConfig> = {
  askSettings,
  conversationsToGreet: ({ roomIds }) => roomIds,
  joinRooms,
  pairingInstructions: (command) => `In the bot's room, send:\n  !${command}`,
  keysToListenIn: (room) => ({ room_ids: [room] }),
};
