import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { MatrixError } from 'matrix-js-sdk';
import { z } from 'zod';
import { UserError } from '../../src/infra/errors.ts';
import { fingerprint } from '../../src/infra/text.ts';
import { type ClientOptions, createClient } from './client.ts';
import type { MatrixConfig } from './config.ts';
import { errcodeOf } from './failures.ts';
import { readJson, writePrivately } from './private-files.ts';

const FILE = 'session.json';

const savedSession = z.object({
  homeserver: z.string(),
  username: z.string(),
  userId: z.string(),
  deviceId: z.string(),
  accessToken: z.string().optional(),
});
const identity = z.object({ user_id: z.string(), device_id: z.string().optional() });
const login = z.object({ user_id: z.string(), device_id: z.string(), access_token: z.string() });

export interface MatrixSession {
  userId: string;
  /** An application service's token has none. */
  deviceId?: string;
  accessToken: string;
}

export function keysFile(folder: string, { userId, deviceId }: Omit<MatrixSession, 'accessToken'>): string {
  return join(folder, `keys-${fingerprint(`${userId} ${deviceId}`)}.bin`);
}

async function withToken(username: string, accessToken: string, options: ClientOptions): Promise<MatrixSession> {
  const { user_id, device_id } = identity.parse(await createClient(options, { accessToken }).whoami());
  if (username.includes(':') && username !== user_id)
    throw new UserError(`matrix.access_token belongs to ${user_id}, not to matrix.username. Check both in bot.toml.`);
  return { userId: user_id, deviceId: device_id, accessToken };
}

async function withPassword(config: MatrixConfig, folder: string, options: ClientOptions): Promise<MatrixSession> {
  const { homeserver, username, password } = config;
  const saved = readJson(join(folder, FILE), savedSession);
  // The device is reused only if its keys are still here. Otherwise others would encrypt for keys that nobody has.
  const device = saved?.username === username && existsSync(keysFile(folder, saved)) ? saved : undefined;
  if (device?.accessToken && device.homeserver === homeserver) return { ...device, accessToken: device.accessToken };

  const answer = await createClient(options)
    .loginRequest({
      type: 'm.login.password',
      identifier: { type: 'm.id.user', user: username },
      password,
      device_id: device?.deviceId,
      initial_device_display_name: 'Gangline',
    })
    .catch((error: unknown) => {
      const code = errcodeOf(error);
      if (code !== 'M_FORBIDDEN' && code !== 'M_UNKNOWN') throw error;
      throw new UserError(
        `The homeserver refuses the sign-in (${code}). Check matrix.username and matrix.password in bot.toml, or use matrix.access_token.`,
      );
    });
  const { user_id, device_id, access_token } = login.parse(answer);
  const session = { userId: user_id, deviceId: device_id, accessToken: access_token };
  await writePrivately(join(folder, FILE), JSON.stringify({ homeserver, username, ...session }));
  return session;
}

export function signIn(config: MatrixConfig, folder: string, options: ClientOptions): Promise<MatrixSession> {
  const { username, accessToken } = config;
  return accessToken ? withToken(username, accessToken, options) : withPassword(config, folder, options);
}

/** After a soft logout the device still exists. Otherwise the homeserver has deleted it, and a new one is needed. */
export async function forgetSession(folder: string, refusal: MatrixError): Promise<void> {
  const path = join(folder, FILE);
  const saved = readJson(path, savedSession);
  if (!saved) return;
  if (refusal.data.soft_logout) await writePrivately(path, JSON.stringify({ ...saved, accessToken: undefined }));
  else await rm(keysFile(folder, saved), { force: true });
}
