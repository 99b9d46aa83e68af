import type { Role } from '../../src/chat/command.ts';
import type { MatrixConfig } from './config.ts';
import type { SyncState } from './sync-state.ts';

export const MATRIX = 'matrix';

export type MatrixSettings = MatrixConfig & { displayName: string };

type Upgrades = SyncState['upgrades'];

/** A room, and then each room that replaced it in an upgrade that the bot follows. */
function upgradeChain(room: string, upgrades: Upgrades): string[] {
  const upgrade = upgrades[room];
  const { [room]: _, ...others } = upgrades;
  return upgrade?.followed ? [room, ...upgradeChain(upgrade.to, others)] : [room];
}

export function latestOf(room: string, upgrades: Upgrades): string {
  return upgradeChain(room, upgrades).at(-1) ?? room;
}

export function isAmong(rooms: string[], room: string, upgrades: Upgrades): boolean {
  return rooms.some((first) => upgradeChain(first, upgrades).includes(room));
}

export function isRoomId(room: string): boolean {
  return room.startsWith('!');
}

/** The rooms that these entries of bot.toml lead to, after following upgrades. */
export function currentRooms(rooms: string[], upgrades: Upgrades): string[] {
  return [...new Set(rooms.filter(isRoomId).map((room) => latestOf(room, upgrades)))];
}

export function listedRooms({ roomIds, ambientRooms }: MatrixConfig): string[] {
  return [...roomIds, ...ambientRooms];
}

/** There is no wildcard: a room can be open to the whole federation. */
export function listedRole({ allowedUsers, viewers }: MatrixConfig, user: string): Role | undefined {
  if (allowedUsers.includes(user)) return 'operator';
  return viewers.includes(user) ? 'viewer' : undefined;
}

export function roleOf(config: MatrixConfig, syncState: SyncState, user: string, room: string): Role | undefined {
  const listens = syncState.directs[room] === user || isAmong(listedRooms(config), room, syncState.upgrades);
  return listens ? listedRole(config, user) : undefined;
}

export function aliasProblems(config: MatrixConfig): string[] {
  return listedRooms(config)
    .filter((room) => !isRoomId(room))
    .map((alias) => `${alias} is not a room id. In bot.toml, use the id that starts with "!".`);
}

/** What keeps the bot from working in a listed room, with the fix. */
export function roomProblems(config: MatrixConfig, { upgrades, joined }: SyncState): string[] {
  return [
    ...aliasProblems(config),
    ...currentRooms(listedRooms(config), upgrades).flatMap((room) => {
      const upgrade = upgrades[room];
      if (upgrade && !upgrade.followed)
        return `${upgrade.by}, who is not in matrix.allowed_users, replaced ${room}. To follow, list ${upgrade.to} instead.`;
      return joined.includes(room) ? [] : `The bot is not in ${room}. Invite it.`;
    }),
  ];
}
