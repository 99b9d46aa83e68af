import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { MatrixClient } from 'matrix-js-sdk';
import type { BotConfig, MatrixConfig } from '../../config/types.ts';
import { UserError } from '../../src/errors.ts';
import { silentLogger as log } from '../../src/log.ts';
import { createClient } from '../../transports/matrix/client.ts';
import { explain, isRefusal } from '../../transports/matrix/failures.ts';
import { loadProgress, type Progress } from '../../transports/matrix/progress.ts';
import { currentRooms, isRoomId, listedRooms, MATRIX } from '../../transports/matrix/rooms.ts';
import { signIn } from '../../transports/matrix/session.ts';
import { failed, ok, type Verdict, warning } from '../doctor/finding.ts';
import type { Ask } from '../init/dialog.ts';
import { withProgress } from '../progress.ts';
import { ABOUT_SECRETS, type Interview, type Line, type Platform, SECRET } from './platform.ts';

const CALL_MS = 15_000;
const JOIN_MS = 40_000;
const INVITATION_MS = 10 * 60_000;

const sectionOf = (bot: BotConfig): MatrixConfig => bot.matrix as MatrixConfig;
const progressOf = ({ dataDir }: Line): Progress => loadProgress(join(dataDir, MATRIX));

async function probeRoom(client: MatrixClient, room: string): Promise<Verdict[]> {
  if (!isRoomId(room)) return [failed(`Matrix: ${room} is not a room id. Use the id that starts with "!".`)];
  try {
    await client.getJoinedRoomMembers(room);
    return [];
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return [warning(`Matrix: the bot is not in ${room} yet. Invite it, and it joins when it next connects.`)];
  }
}

/** A password gets a session of its own, which is ended again: the bot's device and its keys are left alone. */
async function probe(bot: BotConfig): Promise<Verdict[]> {
  const config = sectionOf(bot);
  const options = { homeserver: config.homeserver, deadlineMs: CALL_MS, signal: new AbortController().signal, log };
  const folder = await mkdtemp(join(tmpdir(), 'gangline-matrix-'));
  let client: MatrixClient | undefined;
  try {
    const session = await signIn(config, folder, options);
    client = createClient(options, session);
    const verdicts = [ok(`Matrix signs ${session.userId} in.`)];
    for (const room of new Set(listedRooms(config))) verdicts.push(...(await probeRoom(client, room)));
    return verdicts;
  } catch (error) {
    throw new UserError(explain(error));
  } finally {
    if (!config.accessToken) await client?.logout().catch(() => {});
    await rm(folder, { recursive: true, force: true });
  }
}

async function interview({ instruct, need, answers }: Interview): Promise<void> {
  instruct(`The bot needs a Matrix account that nothing else uses.\n${ABOUT_SECRETS}`);
  await need('homeserver', "The homeserver's URL", { example: 'https://matrix.example.com' });
  await need('username', "The bot's user id", { example: '@gangline:example.com' });
  if (!answers.access_token) await need('password', "The bot's password", SECRET);
}

/** Anyone can invite the bot, so the person at the terminal says which invitation is theirs. */
async function awaitInvitation(line: Line, { username }: MatrixConfig, ask: Ask): Promise<string> {
  ask.instruct(`From your own account, invite the bot to a room, or start a chat with it:\n  ${username}`);
  const declined: string[] = [];
  for (;;) {
    const invitation = await withProgress('Waiting for the invitation; Ctrl-C stops', () =>
      line.until(() => progressOf(line).invitations.find(({ room }) => !declined.includes(room)), INVITATION_MS),
    );
    if (!invitation) throw new UserError('No invitation came. Invite the bot, and run `gangline init` again.');
    if (await ask.yes(`${invitation.by} invites the bot. Join that room?`, false)) return invitation.room;
    declined.push(invitation.room);
  }
}

async function enter(line: Line, bot: BotConfig, ask: Ask | undefined): Promise<void> {
  const config = sectionOf(bot);
  const roomIds = config.roomIds.length === 0 && ask ? [await awaitInvitation(line, config, ask)] : config.roomIds;
  await line.apply({ ...bot, matrix: { ...config, roomIds } });
  const isIn = ({ joined, upgrades }: Progress): boolean =>
    currentRooms(roomIds, upgrades).every((room) => joined.includes(room));
  const hasJoined = await withProgress('Joining', () => line.until(() => isIn(progressOf(line)), JOIN_MS));
  if (!hasJoined) throw new UserError(line.transport().health().detail ?? 'The bot could not join. Invite it again.');
}

export const matrix: Platform = {
  name: 'matrix',
  peopleKey: 'allowed_users',
  lists: (bot) => ({ people: sectionOf(bot).allowedUsers, places: sectionOf(bot).roomIds }),
  probe,
  interview,
  enter,
  howToSend: (command) => `In the bot's room, send:\n  !${command}`,
  listing: (room) => ({ room_ids: [room] }),
};
