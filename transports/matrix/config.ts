import { z } from 'zod';
import type { ConfigProblem } from '../../config/config-error.ts';
import {
  missing,
  type NotifyLevel,
  notify,
  type PlatformSection,
  viewers,
} from '../../config/schema/platform-section.ts';
import { text, texts, webUrl } from '../../config/schema/values.ts';
import type { TomlTable } from '../../config/toml-file.ts';

export interface MatrixConfig {
  notify: NotifyLevel;
  homeserver: string;
  username: string;
  password?: string;
  accessToken?: string;
  roomIds: string[];
  allowedUsers: string[];
  viewers: string[];
  ambientRooms: string[];
}

const schema = z.strictObject({
  homeserver: webUrl.describe("The URL of the bot's homeserver."),
  username: text.describe("The bot's user id, such as @bot:example.com."),
  password: z.string().min(1).optional().describe("The bot's password. Required unless there is an `access_token`."),
  access_token: text.optional().describe('An access token, instead of the password.'),
  room_ids: texts.describe('The rooms that are listened to and notified.'),
  allowed_users: texts.describe('The ids of those who may act. Empty: nobody.'),
  viewers,
  notify,
  ambient_rooms: texts.describe('Rooms where the bot need not be addressed.'),
});

function brokenRules(matrix: TomlTable): ConfigProblem[] {
  if ('password' in matrix || 'access_token' in matrix) return [];
  return [missing('matrix', 'password', 'An access_token in [matrix] will do instead.')];
}

function toConfig(matrix: z.output<typeof schema>): MatrixConfig {
  return {
    notify: matrix.notify,
    homeserver: matrix.homeserver,
    username: matrix.username,
    password: matrix.password,
    accessToken: matrix.access_token,
    roomIds: matrix.room_ids,
    allowedUsers: matrix.allowed_users,
    viewers: matrix.viewers,
    ambientRooms: matrix.ambient_rooms,
  };
}

export const matrixSection: PlatformSection<MatrixConfig, z.output<typeof schema>> = {
  name: 'matrix',
  schema,
  brokenRules,
  toConfig,
};
